import json
from math import inf
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pnetc.grammar.diagnostics import InputError
from pnetc.network.loader import loads
from pnetc.schedule.files.json_writer import to_document
from pnetc.schedule.keep_names import with_names
from pnetc.schedule.replay import replay
from pnetc.schedule.result import Result
from support.schedules import PERIODS, RUNS, into_p, judge, read_schedule

STORED = Path(__file__).with_name("fixtures") / "version-1.json"
TEXT = RUNS + "pipe P { pumping = 1 USD/m3 }\nnode M { demand a { volume = 67 m3; shortage = 1 USD/m3 } }"


@pytest.fixture(scope="module")
def network():
    return loads(TEXT)


def document_of(replayed, **standing):
    result = Result(replayed.network, "feasible" if replayed.valid else "invalid", replayed, **standing)
    return json.loads(json.dumps(to_document(result), allow_nan=False))


def test_a_stored_file_of_version_1_still_means_the_same(network):
    replayed = replay(network, read_schedule(network, STORED))
    assert (replayed.valid, replayed.costs.total) == (True, 307)
    assert {each.name for each in replayed.batches} == {"F1", "N7"}


def test_steps_come_back_with_the_names_of_their_batches(network, tmp_path):
    schedule = read_schedule(network, STORED)
    path = tmp_path / "plan.json"
    path.write_text(json.dumps(document_of(replay(network, schedule))))
    assert read_schedule(network, path) == with_names(replay(network, schedule))


def test_the_derived_views():
    document = document_of(judge(PERIODS + "node M { tank a { max = 150 m3 } }", *into_p("bb")), bound=-inf)
    assert list(document["costs"]) == [
        *("pumping", "handling", "interface", "start_stop", "holding", "shortage", "runs", "total")
    ]
    assert (document["status"], document["bound"], document["gap"], document["makespan"]) == ("invalid", None, None, 20)
    assert document["times"] == [0, 10, 20, 30, 40, 50, 60]
    assert {"node": "M", "product": "a", "levels": [0, 100, *[200] * 5]} in document["levels"]
    assert document["fills"][0]["fills"][1] == [
        {"product": "b", "volume": 100, "batch": "B1"},
        {"product": "a", "volume": 100, "batch": "F1"},
    ]
    assert document["batches"][-1].items() >= {"name": "B1", "start": 0, "end": 20, "arrival": 20}.items()
    assert document["deliveries"] == [
        {"node": "M", "product": "a", "volume": 200, "start": 0, "end": 20, "batch": "F1"}
    ]
    (violation,) = document["violations"]
    assert violation.items() >= {"rule": "max", "place": "M", "time": 20, "until": 60, "amount": 50}.items()
    assert violation["source"]["line"] == 7


def test_without_a_schedule_the_keys_are_the_same_and_the_file_is_no_schedule(network, tmp_path):
    document = to_document(Result(network, "infeasible"))
    assert document.keys() == document_of(judge(TEXT)).keys()
    assert (document["objective"], document["steps"]) == (None, [])
    path = tmp_path / "plan.json"
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match="holds no schedule"):
        read_schedule(network, path)


def test_an_older_plan_moves_onto_the_clock_of_a_later_start(tmp_path):
    dated = PERIODS.replace("periods = 6", "periods = 6; start = 2027-03-01 06:00")
    path = tmp_path / "plan.json"
    path.write_text(json.dumps(document_of(judge(dated, *into_p("a.b")))))
    schedule = read_schedule(loads(dated.replace("06:00", "16:00")), path)
    assert [(each.start, each.end) for each in schedule.steps] == [(10, 20)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_any_usual_encoding(encoding, tmp_path):
    network, path = loads(TEXT.replace("P", "Pé")), tmp_path / "plan.json"
    path.write_text(STORED.read_text().replace('"P"', '"Pé"'), encoding=encoding, newline="\r\n")
    assert replay(network, read_schedule(network, path)).costs.total == 307


FAULTS = [
    ('"version": 1', '"version": 2', "3:14", "has version 2"),
    ('"version": 1', '"version": true', "3:14", "whole number"),
    ('"pnet-schedule"', '"other"', "2:13", "must be `pnet-schedule`"),
    ('"steps"', '"step"', "1:1", "list of `steps`"),
    ('"pipe": "Q"', '"pipe": "q"', "12:25", "has no pipe `q`"),
    ('"volume": 200', '"volume": "200"', "11:93", "plain number, in m3"),
    ('"volume": 200', '"volume": true', "11:93", "plain number"),
    ('"volume": 200', '"volume": NaN', "11:93", "finite"),
    ('"volume": 200', '"volume": ' + "9" * 5000, "11:93", "finite"),
    ('"volume": 200', '"volume": -200', "11:93", "negative"),
    ('"volume": 200', '"volume": 1, "volume": 200', "11:106", "given twice"),
    ('"end": 60, "lifts"', '"end": 60, "lift"', "14:38", "has no `lift`"),
    ('"end": 60, ', "", "14:5", "needs `end`"),
    ('"end": 60', '"end": 6', "14:26", "before it starts"),
    ('"start": 5.0', '"start": -5.0', "9:71", "within its step"),
    ('"Q", "direction": "forward"', '"Q", "direction": "up"', "12:43", "`forward` or `backward`"),
    ('"N7"', '"N\\u001b7"', "8:109", "one line of text"),
    ("20}]}", "20},]}", "14:", "not JSON"),
    ("  ]\n}", "", "16:1", "ends too soon"),
]


@pytest.mark.parametrize(("old", "new", "place", "message"), FAULTS, ids=[each[3] for each in FAULTS])
def test_a_fault_is_located(old, new, place, message, network, tmp_path):
    path = tmp_path / "plan.json"
    path.write_text(STORED.read_text().replace(old, new))
    with pytest.raises(InputError) as raised:
        read_schedule(network, path)
    (diagnostic,) = raised.value.diagnostics
    assert message in diagnostic.message
    assert str(diagnostic.span).startswith(f"{path}:{place}")


@pytest.mark.parametrize(
    ("content", "message"), [(None, "cannot read"), ("", "empty"), ("[" * 100_000, "deeply")], ids=range(3)
)
def test_a_file_that_is_no_json_at_all(content, message, network, tmp_path):
    path = tmp_path / "plan.json"
    if content is not None:
        path.write_text(content)
    with pytest.raises(InputError, match=message):
        read_schedule(network, path)


def leaves(value, route=()):
    yield route
    children = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for key, child in children:
        yield from leaves(child, (*route, key))


ODD_VALUES = [None, True, 0, -1, 1e-12, 10, 59.9999999, 1e15, -1e15, "", "a", "P", "R", "backward", [], [[]], {}]


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(st.lists(st.tuples(st.integers(1, 999), st.sampled_from(ODD_VALUES)), min_size=1, max_size=2))
def test_a_mangled_file_is_refused_or_judged(network, tmp_path_factory, changes):
    document = json.loads(STORED.read_text())
    for pick, value in changes:
        routes = list(leaves(document))[1:]
        *route, last = routes[pick % len(routes)]
        holder = document
        for key in route:
            holder = holder[key]
        holder[last] = json.loads(json.dumps(value))
    path = tmp_path_factory.getbasetemp() / "mangled.json"
    path.write_text(json.dumps(document))
    try:
        schedule = read_schedule(network, path)
    except InputError as error:
        assert all(each.span.line == 1 for each in error.diagnostics)
    else:
        assert document_of(replay(network, schedule))["times"][-1] == 60
