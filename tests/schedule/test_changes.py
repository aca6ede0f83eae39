import pnetc
from pnetc.schedule.changes import compare
from support.command import run
from support.named_plans import LINE, plan
from support.schedules import RUNS, judge, pump, step


def pumped(diff):
    return [(each.latest.batch, *each.kinds) for each in diff.changes if each.action == "pump"]


def test_a_plan_does_not_differ_from_itself_half_a_minute_later():
    diff = compare(plan("b 310", "c 170"), plan("b 310", "c 170", start=1 / 120))
    assert diff.changes == ()
    assert pnetc.report(diff).endswith("Changes:  none\n")


def test_a_later_plan_has_the_same_batches():
    diff = compare(plan("b 310 X1", "c 170 X2"), plan("b 310 X1", "c 173.5 X2", start=6.25))
    assert diff.same_batches
    assert pumped(diff) == [("X1", "time"), ("X2", "volume", "time")]
    text = pnetc.report(diff)
    assert "+3.5 m3, starts 6 h 15 min later, ends 6 h 36 min later" in text
    assert "Volumes:  1 batch, by up to +3.5 m3, or 2.06% of X2; 1 delivery" in text


def test_named_batches_are_added_dropped_and_reordered():
    diff = compare(plan("b 300 X1", "c 50 X2", "a 90 X3", "b 70 X4"), plan("b 300 X1", "a 90 X3", "c 50 X2", "a 60 X5"))
    assert not diff.same_batches
    assert sorted(kind for _, kind, *_ in pumped(diff)) == ["added", "dropped", "order", "time"]
    assert "1 added (X5); 1 dropped (X4); 1 reordered" in pnetc.report(diff)


def test_numbered_batches_are_paired_by_product_and_order():
    diff = compare(plan("b 300", "a 200"), plan("c 10", "b 300", "a 200"))
    assert pumped(diff) == [("B1", "added"), ("B2", "name", "time"), ("B3", "name", "time")]
    assert all(each.old.batch == "B1" for each in diff.changes if each.product == "b")


def test_other_rates_between_the_same_times_are_a_change():
    new = judge(LINE, step(0, 5, pump("P", "b", 90)), step(5, 20, pump("P", "b", 110)))
    assert pumped(compare(plan("b 200"), new)) == [("B1", "rate")]


def test_a_plan_that_is_off_its_fill_is_taken_as_it_was_meant():
    text = (
        RUNS.replace("fill = 200 m3 of a", "fill = 150 m3 of b, 50 m3 of a") + "node M { tank a, b { mode = receive } }"
    )
    old = judge(text, step(0, 15, pump("P", "b", 150), pump("Q", "a", 47, "b", 103)))
    new = judge(text, step(0, 15, pump("P", "b", 150), pump("Q", "a", 50, "b", 100)))
    assert (old.valid, new.valid) == (False, True)
    assert pumped(compare(old, new)) == []


def test_the_command_reads_any_formats_and_writes_its_json(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "line.pnet").write_text(LINE)
    for name, replayed in {"old.xlsx": plan("b 310 =X1"), "new.json": plan("b 320 =X1")}.items():
        pnetc.write(pnetc.Result(replayed.network, "feasible", replayed), name)
    answer = run("diff", "line.pnet", "old.xlsx", "new.json", "--json", "-o", "changes.txt")
    assert (answer.code, answer.json["same_batches"], answer.json["new"]["cost"]) == (0, True, 320)
    assert answer.json["changes"][0] == {
        "action": "pump",
        "place": "P",
        "product": "b",
        "kinds": ["volume", "time"],
        "old": {"batch": "=X1", "volume": 310, "start": 0, "end": 31},
        "new": {"batch": "=X1", "volume": 320, "start": 0, "end": 32},
    }
    assert "+10 m3, ends 1 h later" in (tmp_path / "changes.txt").read_text()
    run("diff", "line.pnet", "old.xlsx", "new.json", "-o", "new.json", exits=1)
    run("diff", "line.pnet", "old.xlsx", "new.json", "-o", "changes.html", exits=2)
    run("diff", "line.pnet", "old.xlsx", "missing.csv", exits=1)
