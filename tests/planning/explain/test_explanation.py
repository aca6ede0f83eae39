"""`explain`: the requirements that it blames, and that each change it proposes, made to the file's text, is enough."""

import json
import os
from dataclasses import replace

import pytest

from pnetc.compiler.compiled import BuildOptions, Frozen
from pnetc.network.loader import load, loads
from pnetc.network.patches import Patch, patched
from pnetc.planning.explain import feasibility
from pnetc.planning.explain.edits import Editor
from pnetc.planning.explain.explanation import explain, explain_briefly
from pnetc.planning.explain.rendering import render_brief, render_text, to_document
from pnetc.planning.explain.requirements import requirements, waivers
from pnetc.planning.search import Search, SearchOptions
from pnetc.planning.solve import find_schedule
from pnetc.schedule.model import Schedule
from pnetc.schedule.replay import replay
from pnetc.solvers import SolverError, SolverOptions
from support.edits import apply_edits
from support.exhaustive import valid_replays
from support.random_periods import tiny
from support.shared import CASES, ROOT, stated_optimum

OPTIONS = SearchOptions("direct", SolverOptions(time_limit=120))

LINE = """\
horizon { length = 45 h; periods = 9 }
product gasoline, jet
node Refinery { tank gasoline, jet { stock = 90000 m3 } }
node Midway
node Coast {
  tank gasoline
  tank jet
  demand jet { volume = 5000 m3; during = 0 h..20 h }
}
pipe Main: Refinery -> Midway { fill = 15000 m3 of gasoline; rate = 1000 m3/h }
pipe Spur: Midway -> Coast { fill = 10000 m3 of gasoline; rate = 1000 m3/h }
"""
IN_TIME = LINE.replace("0 h..20 h", "0 h..40 h")


def solved(text):
    return find_schedule(Search(loads(text), OPTIONS))


def explained(text, options=OPTIONS):
    """The explanation, once each remedy has been seen to work as an edit of the text."""
    network = loads(text)
    explanation = explain(network, options)
    assert explanation.status == "infeasible"
    assert explanation.remedies
    for remedy in explanation.remedies:
        edits = Editor(network).edits(remedy.patches)
        assert edits, remedy.changes
        assert replay(loads(apply_edits(text, edits)), remedy.replay.schedule).violations == (), remedy.changes
    return explanation


def blamed(explanation):
    return [{statement.setting for statement in conflict.requirements} for conflict in explanation.conflicts]


def proposals(explanation):
    return [" and ".join(change.text for change in remedy.changes) for remedy in explanation.remedies]


def test_a_demand_that_is_due_too_soon():
    assert render_text(explained(LINE)) == (
        "No schedule exists.\n\n"
        "jet is due at Coast by 20 h (line 8), but cannot arrive before 25 h: "
        "Main and Spur hold 25,000 m3 ahead of it.\n"
        "This cannot hold:\n"
        "  - 5,000 m3 of jet is lifted at Coast from 0 h to 20 h (line 8)\n"
        "given that\n"
        "  - the jet tank at Coast starts with 0 m3 (line 7)\n"
        "  - Spur moves whole packs of 5,000 m3, one in 5 h; it holds 10,000 m3 of gasoline (line 11)\n\n"
        "A schedule exists if any one of these is done:\n"
        "  1. the demand for jet at Coast is due at 30 h, 10 h later (line 8)\n"
        "       `during = 0 h..20 h` becomes `during = 0 h..30 h`\n"
        "  2. the demand for jet at Coast is cut by 5,000 m3, to 0 m3 (line 8)\n"
        "       `volume = 5000 m3` becomes `volume = 0 m3`\n"
        "  3. the jet tank at Coast starts with 5,000 m3, 5,000 m3 more (line 7)\n"
        "       add `node Coast { tank jet { stock = 5000 m3 } }`\n"
    )


# What is added to a network that has a schedule, the settings to blame beside the demand, and one proposal.
CAUSES = {
    "max": ("node Coast { tank gasoline { max = 20000 m3 } }", {"max"}, "may hold 25,000 m3, 5,000 m3 more"),
    "dated max": (
        "node Coast { tank gasoline { limit { max = 20000 m3; during = 10 h..45 h } } }",
        {"max"},
        "may hold 25,000 m3 from 10 h to 45 h",
    ),
    "min": ("node Refinery { tank jet { min = 87000 m3 } }", {"min"}, "may fall to 85,000 m3, 2,000 m3 less"),
    "final_min": ("node Refinery { tank jet { final_min = 87000 m3 } }", {"final_min"}, "may end with 85,000 m3"),
    "mode": ("node Coast { tank gasoline { mode = send } }", {"mode"}, "can both receive and send"),
    "closed": ("pipe Main { closed = 5 h..25 h, 42 h..44 h }", {"closed"}, "Main reopens at 15 h, not 25 h"),
    "excludes": ("pipe Spur { excludes = jet }", {"excludes"}, "Spur takes jet"),
    "forbid": ("forbid gasoline <-> jet", {"forbid"}, "jet may follow gasoline"),
    "receive_rate": ("node Coast { receive_rate = 1200 m3/h..1500 m3/h }", {"receive_rate"}, "as little as 1,000 m3/h"),
    "batch": (
        "pipe Main {\nbatch G { product = gasoline; volume = 20000 m3; during = 0 h..20 h }\n}",
        {"batch"},
        "batch G may be 15,000 m3, 5,000 m3 less",
    ),
}


@pytest.mark.parametrize(
    ("cause", "model"),
    [*((cause, "periods = 9") for cause in CAUSES), *((cause, "runs = 4") for cause in ("min", "closed", "forbid"))],
)
def test_the_cause_is_named_and_eased_by_the_least(cause, model):
    addition, settings, proposal = CAUSES[cause]
    explanation = explained(IN_TIME.replace("periods = 9", model) + addition)
    assert blamed(explanation)[0] >= {"demand", *settings}
    assert len(explanation.conflicts[0].requirements) <= 3
    assert any(proposal in text for text in proposals(explanation)), proposals(explanation)


SPUR = """\
horizon { length = 20 h; runs = 1 }
product jet
node Refinery { tank jet { stock = 900 m3 } }
node Coast {
  tank jet
  demand jet { volume = 50 m3; during = 0 h..15 h }
}
pipe Main: Refinery -> Coast { fill = 30 m3 of jet; rate = 10 m3/h }
"""
MONTH_CAUSES = {
    "cycle": (
        SPUR.replace("of jet", "of a").replace("runs = 1", "runs = 2")
        + "product a, b\nnode Coast { tank a }\npipe Main { cycle = a, b, jet }",
        "Main takes products in any order",
    ),
    "min_delivery": (
        SPUR.replace("runs = 1", "runs = 2").replace("900 m3", "60 m3")
        + "node Coast { min_delivery = 90 m3 }\npipe Main { closed = 0..1 h }",
        "Coast takes deliveries of 60 m3, 30 m3 less",
    ),
    "final_cover": (SPUR + "node Coast { tank jet { final_cover = 80 h } }", "may end with 150 m3, 50 m3 less"),
    "settling": (SPUR + "node Coast { tank jet { settling = 12 h } }", "settles in"),
}


@pytest.mark.parametrize("setting", MONTH_CAUSES)
def test_a_months_setting_is_named_and_eased(setting):
    text, proposal = MONTH_CAUSES[setting]
    explanation = explained(text)
    assert setting in blamed(explanation)[0]
    assert any(proposal in each for each in proposals(explanation)), proposals(explanation)


def test_a_final_share_follows_another_stock():
    network = loads(IN_TIME + "node Coast { tank jet { stock = 100 m3; final_min = 50 % } }")
    changed = patched(network, [Patch(("tank", "Coast", "jet"), {"stock": 300.0})])
    assert changed.nodes["Coast"].tanks["jet"].final_min == 150


def test_a_final_cover_follows_another_min():
    network = loads(IN_TIME + "node Coast { tank jet { stock = 100 m3; min = 70 m3; final_cover = 1 h } }")
    before = network.nodes["Coast"].tanks["jet"].final_min
    changed = patched(network, [Patch(("tank", "Coast", "jet"), {"min": 20.0})])
    assert changed.nodes["Coast"].tanks["jet"].final_min == pytest.approx(before - 50)


def test_a_missing_tank_is_named():
    explanation = explained(IN_TIME.replace("  tank gasoline\n", ""))
    assert blamed(explanation) == [{"demand", "tank"}]
    assert "Coast has a tank for gasoline" in proposals(explanation)


def test_a_least_rate_in_the_way_of_runs():
    text = IN_TIME.replace("periods = 9", "runs = 2").replace("1000 m3/h", "900 m3/h..1000 m3/h")
    explanation = explained(text + "node Refinery { send_rate = 0 m3/h..800 m3/h }")
    assert blamed(explanation)[0] >= {"demand", "rate", "send_rate"}
    assert "Refinery may send as much as 900 m3/h, 100 m3/h more" in proposals(explanation)


def test_too_few_runs():
    explanation = explained(IN_TIME.replace("periods = 9", "runs = 1"))
    assert proposals(explanation)[0] == "2 runs are allowed, not 1"
    assert render_text(explanation).startswith("No schedule exists with at most 1 run.")


def test_with_runs_chosen_automatically_the_answer_holds_for_any_number():
    explanation = explained(LINE.replace("periods = 9", "runs = auto"))
    assert "the demand for jet at Coast is due at 30 h, 10 h later" in proposals(explanation)
    assert "runs" not in render_text(explanation)


def test_a_longer_horizon_is_proposed_only_where_no_window_is_cut_off():
    text = LINE.replace("; during = 0 h..20 h", "").replace("45 h; periods = 9", "20 h; periods = 4")
    assert "the horizon ends at 30 h, 10 h later" in proposals(explained(text))
    assert not any("horizon" in each for each in proposals(explained(text + "pipe Main { closed = 20 h..40 h }")))


def test_a_supply_that_overflows():
    text = IN_TIME + "node Midway { tank jet { mode = receive; max = 2250 m3 }; supply jet { rate = 100 m3/h } }"
    assert set(proposals(explained(text))) >= {
        "the jet tank at Midway may hold 4,500 m3, 2,250 m3 more",
        "the supply of jet at Midway from 0 h to 45 h is 50 m3/h, 50 m3/h less",
    }


def test_two_separate_causes_are_both_named_and_mended_together():
    text = LINE + "node Midway { tank jet { mode = receive; max = 2250 m3 }; supply jet { rate = 100 m3/h } }"
    explanation = explained(text)
    assert len(explanation.conflicts) == 2
    assert [len(remedy.changes) for remedy in explanation.remedies] == [2]


def test_dates_and_display_units_and_safe_rounding():
    text = LINE.replace("horizon {", "display { volume = bbl }; horizon { start = 2027-03-01 06:00;")
    explanation = explained(text.replace("5000 m3; during = 0 h..20 h", "7000 m3; during = 0 h..30 h"))
    shown = render_text(explanation)
    assert "is due at 2027-03-02 17:00, 5 h later" in shown
    assert "`during = 2027-03-01 06:00..2027-03-02 17:00`" in shown
    assert "`volume = 31440 bbl`" in shown  # 5,000 m3 is 31,449 bbl


@pytest.mark.parametrize(
    ("addition", "setting"),
    [("pipe Main, Spur { excludes = jet }", "excludes"), ("node Coast { tank gasoline, jet { max = 9 m3 } }", "max")],
)
def test_a_value_that_serves_two_parts_gets_no_edit(addition, setting):
    network = loads(IN_TIME + addition)
    shared = next(each for each in requirements(network) if each.setting == setting)
    assert Editor(network).edits(shared.waiver) is None


def test_a_demand_is_cut_by_the_least_where_lifting_too_little_would_overflow(monkeypatch):
    """The first pack of jet fits only if 4,000 m3 is lifted. A quick search that has found no more is not believed."""
    text = IN_TIME.replace("tank jet\n", "tank jet { max = 1000 m3 }\n").replace("= 5000 m3; d", "= 6000 m3; d")
    monkeypatch.setattr(feasibility, "QUICK_SECONDS", 0.0)
    monkeypatch.setattr(feasibility, "QUICK_SECONDS_BY_SIZE", 0.0)
    explanation = explained(text.replace("0 h..40 h", "0 h..30 h"))
    assert "the demand for jet at Coast is cut by 1,000 m3, to 5,000 m3" in proposals(explanation)


def test_a_table_row_is_cited_and_gets_no_edit(tmp_path):
    (tmp_path / "sales.csv").write_text("node,product,from,to,volume [m3]\nCoast,jet,0,20,5000\n")
    (tmp_path / "line.pnet").write_text(LINE.replace("demand jet", "# ") + 'table demand from "sales.csv"\n')
    explanation = explain(load(tmp_path / "line.pnet"), OPTIONS)
    assert "sales.csv:2)" in render_text(explanation)
    assert to_document(explanation)["remedies"][0]["edits"] is None


def test_a_freeze_can_be_the_cause():
    options = replace(OPTIONS, build=BuildOptions(frozen=Frozen(Schedule(), 20.0)))
    explanation = explain(loads(IN_TIME), options)
    assert blamed(explanation) == [{"demand", "freeze"}]
    position = proposals(explanation).index("the pumping is frozen only until 10 h")
    assert to_document(explanation)["remedies"][position]["edits"] is None
    assert "frozen only until 10 h" in render_text(explanation)


# A rule of the user's, the setting that is blamed for it, and one proposal.
OWN_RULES = {
    "constraint quota: pumped(Main, jet) <= 4000 m3": ("constraint", "constraint quota gives way by 1,000 m3"),
    "constraint busy: hours(Spur) >= 50 h": ("constraint", "constraint busy gives way by 5 h, to at least 45 h"),
    "constraint night: receiving(Coast, jet) = 0": ("constraint", "constraint night gives way by 1, to at most 1"),
    "node Coast { closed = 0 h..20 h }": ("closed", "Coast reopens at 10 h"),
    "pipe Spur { forbid gasoline -> jet }": ("forbid", "jet may follow gasoline"),
    "pipe Main { max_batch[gasoline] = 5000 m3; max_batch[jet] = 10000 m3 }\nforbid jet -> gasoline": (
        "max_batch[jet]",
        "for jet, Main takes batches of 30,000 m3",
    ),
    "pipe Main { min_batch[jet] = 95000 m3 }\nconstraint few: pumped(Main, jet) <= 5000 m3": (
        "min_batch[jet]",
        "5,000 m3",
    ),
    "pipe Main { state = stopped; state_for = 1 h; min_stop = 30 h }": ("min_stop", "11 h"),
}


@pytest.mark.parametrize("rule", OWN_RULES)
def test_a_users_own_rule_is_named_and_eased(rule):
    setting, proposal = OWN_RULES[rule]
    network = loads(IN_TIME + "constraint roomy: level(Coast, jet) <= 90000 m3\n" + rule)
    explanation = explain(network, OPTIONS)
    assert setting in blamed(explanation)[0]
    assert "roomy" not in render_text(explanation)
    assert any(proposal in each for each in proposals(explanation)), proposals(explanation)


@pytest.mark.parametrize("model", ["periods = 9", "runs = 4"])
def test_a_constraint_is_eased_in_its_own_line(model):
    text = IN_TIME.replace("periods = 9", model) + "constraint quota: pumped(Main, jet) <= 4000 m3  # by contract\n"
    shown = render_text(explained(text))
    assert "(line 12)" in shown
    assert "`4000 m3` becomes `5000 m3`" in shown


def test_a_constraint_in_a_loop_is_named_with_its_value_and_gets_no_edit():
    text = IN_TIME + "for p in gasoline, jet {\n  constraint quota: level(Coast, p) <= 20000 m3\n}"
    explanation = explain(loads(text), OPTIONS)
    shown = render_text(explanation)
    assert "constraint quota (p = gasoline)" in shown
    assert "(line 13)" in shown
    position = next(at for at, each in enumerate(proposals(explanation)) if "quota" in each)
    assert to_document(explanation)["remedies"][position]["edits"] is None


def test_a_priced_constraint_is_never_blamed():
    explanation = explained(LINE + "constraint quota: pumped(Main, jet) <= 4000 m3 { price = 2 USD/m3 }")
    assert "quota" not in render_text(explanation)


def test_a_default_is_overridden_and_not_rewritten():
    defaults = "defaults tank { max = 19500 m3; holding = 0.01 USD/m3/d }"
    shown = render_text(explained(IN_TIME.replace("90000 m3", "19000 m3") + defaults))
    assert "add `node Midway { tank gasoline { max = none } }`" in shown
    assert "add `node Coast { tank gasoline { max = 25000 m3 } }`" in shown


def test_a_new_tank_takes_no_default_limit():
    network = loads(IN_TIME + "defaults tank { limit { max = 95000 m3; during = 0 h..45 h } }")
    missing = next(each for each in requirements(network) if each.setting == "tank")
    (edit,) = Editor(network).edits(missing.waiver)
    assert "{ limit = none }" in edit.new


def test_waiving_a_constraint_that_closes_a_pipe_does_not_make_it_move():
    network = loads(IN_TIME + "pipe Main { always_moving = true }\nconstraint outage: moving(Main) = 0")
    (outage,) = (each for each in requirements(network) if each.setting == "constraint")
    assert outage.waived == "constraint outage is dropped, and Main may stand"
    assert not patched(network, outage.waiver).pipes["Main"].always_moving


def test_it_says_when_a_schedule_exists():
    explanation = explain(loads(IN_TIME), OPTIONS)
    assert explanation.status == "feasible"
    assert explanation.replay.valid
    assert render_text(explanation).startswith("A schedule exists, so")
    assert render_brief(explanation) == ""


def test_it_says_when_time_runs_out():
    hurried = replace(OPTIONS, solver=SolverOptions(time_limit=0))
    unknown, refuted = explain(loads(IN_TIME), hurried), explain(loads(LINE), hurried)
    assert (unknown.status, refuted.status) == ("unknown", "infeasible")
    assert "Time ran out" in render_text(unknown)
    assert "cannot arrive before 25 h" in render_text(refuted)
    assert "Time ran out" in render_text(refuted)


@pytest.mark.parametrize("trouble", [KeyboardInterrupt, SolverError("no licence")])
def test_what_is_known_survives_an_interruption_or_a_failing_solver(monkeypatch, trouble):
    def fail(search, **_options):
        raise trouble

    monkeypatch.setattr(feasibility, "find_schedule", fail)
    shown = render_text(explain(loads(LINE), OPTIONS))
    assert "cannot arrive before 25 h" in shown
    assert ("Interrupted" if trouble is KeyboardInterrupt else "could not be tried: no licence") in shown


def test_the_brief_form(monkeypatch):
    monkeypatch.setattr("pnetc.planning.explain.explanation.BRIEF_SECONDS", 120)  # so that a busy machine says the same
    cause, change = render_brief(explain_briefly(solved(IN_TIME + CAUSES["max"][0]), OPTIONS)).splitlines()
    assert cause.startswith("These cannot all hold: 5,000 m3 of jet is lifted at Coast from 0 h to 40 h (line 8); ")
    assert change.startswith("A schedule exists if the gasoline tank at Coast may hold 25,000 m3, 5,000 m3 more (line ")


def test_the_document_has_the_edit():
    document = json.loads(json.dumps(to_document(explained(LINE)), allow_nan=False))
    assert document["remedies"][0]["changes"][0]["parts"] == [
        {"part": ["demand", "Coast", "jet", 0], "set": {"during": [0.0, 30.0]}}
    ]
    assert document["remedies"][0]["edits"] == [
        {
            "span": {"file": "<text>", "line": 8, "column": 34, "length": 18, "cell": None},
            "old": "during = 0 h..20 h",
            "new": "during = 0 h..30 h",
        }
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    "path",
    [path for path in sorted(CASES.glob("small/*.pnet")) if not stated_optimum(path)],
    ids=lambda path: path.stem,
)
def test_the_change_proposed_for_a_reference_case_gives_a_schedule(path):
    text = path.read_text(encoding="utf-8")
    explanation = explained(text, replace(OPTIONS, solver=SolverOptions(time_limit=5)))
    edits = Editor(explanation.network).edits(explanation.remedies[0].patches)
    any_schedule = replace(OPTIONS, solver=SolverOptions(gap=1.0))
    assert find_schedule(Search(loads(apply_edits(text, edits)), any_schedule)).replay.valid


def has_schedule(network, patches):
    return next(valid_replays(patched(network, patches)), None) is not None


@pytest.mark.parametrize("seed", range(int(os.environ.get("PNETC_SEEDS", "12"))))
def test_random_networks_against_an_exhaustive_search(seed):
    text = tiny(seed, strict=True)
    network = loads(text)
    if has_schedule(network, []):
        assert explain(network, OPTIONS).status == "feasible"
        return
    conflict = explained(text).conflicts[0]
    assert conflict.minimal
    kept = {statement.text for statement in conflict.requirements}
    others = [statement for statement in requirements(network) if statement.text not in kept]
    assert find_schedule(Search(patched(network, waivers(others)), OPTIONS)).status == "infeasible"
    for statement in conflict.requirements:
        assert find_schedule(Search(patched(network, waivers([*others, statement])), OPTIONS)).replay


def test_the_manual_shows_what_is_printed():
    page = (ROOT / "docs" / "explain.md").read_text(encoding="utf-8")
    network, shown = (page.split(f"```{kind}\n")[1].split("```")[0] for kind in ("pnet", "text"))
    assert render_text(explained(network)) == shown


def test_a_constraint_does_not_give_way_to_within_the_tolerance_of_what_is_possible():
    explanation = explained(
        IN_TIME + "constraint back: sent(Coast, jet) >= 1 m3\nnode Coast { tank jet { mode = receive } }"
    )
    assert "constraint back gives way by 1 m3, to at least 0 m3" in proposals(explanation)
    assert all(len(remedy.changes) == 1 for remedy in explanation.remedies)
