import pytest

import pnetc
from pnetc.schedule.keep_names import keep_names, with_names
from pnetc.schedule.replay import replay
from support.named_plans import LINE, plan


def sent(replayed):
    return [(each.name, round(each.volume)) for each in replayed.batches if each.pipe == "P" and each.start is not None]


def test_names_follow_their_batches_past_one_that_is_added():
    old = plan("b 310 X1", "a 170 X2", "b 230 B4")
    new = keep_names(plan("b 300", "c 40", "a 180", "b 220"), old)
    assert sent(new) == [("X1", 300), ("B5", 40), ("X2", 180), ("B4", 220)]


def test_the_name_of_a_dropped_batch_is_not_used_again():
    new = keep_names(plan("b 300", "a 400"), plan("b 300", "c 100"))
    assert sent(new) == [("B1", 300), ("B3", 400)]


def test_joined_batches_keep_their_names_and_the_last_takes_the_difference():
    new = keep_names(plan("b 100", "b 330"), plan("b 170 X1", "b 230 X2"))
    assert sent(new) == [("X1", 170), ("X2", 260)]
    assert [each.batch for each in new.deliveries] == ["F1", "X1"]


def test_a_batch_that_goes_on_from_the_fill_keeps_the_name_that_the_plan_gave():
    assert sent(keep_names(plan("a 90", "b 50"), plan("a 80 X1", "b 50 X2"))) == [("X1", 90), ("X2", 50)]


def test_a_committed_batch_keeps_the_name_that_the_network_gives():
    text = LINE + "pipe P { batch R7 { product = b; volume = 300 m3 } }"
    new = keep_names(plan("b 300", "c 50", text=text), plan("b 300 X1", "c 60 X2"))
    assert sent(new) == [("R7", 300), ("X2", 50)]


def test_names_on_the_parcels_change_nothing_in_the_replay():
    replayed = plan("a 90", "b 310", "c 170")
    again = replay(replayed.network, with_names(replayed))
    assert (again.batches, again.costs) == (replayed.batches, replayed.costs)
    assert [step.pumps[0].parcels[0].batch for step in again.schedule.steps] == ["F1", "B1", "B2"]


@pytest.mark.parametrize("model", ["periods = 6", "runs = 3"])
@pytest.mark.parametrize("suffix", ["csv", "json"])
def test_solve_from_keeps_names_after_advance(tmp_path, model, suffix):
    network = pnetc.loads(f"""
horizon {{ start = 2027-03-01 06:00; length = 60 h; {model} }}
product a, b, c
interface a <-> b, b <-> c, a <-> c {{ cost = 7 USD }}
node R {{ tank a, b, c {{ stock = 1000 m3 }} }}
node T {{ tank a, b, c; demand b {{ volume = 100 m3 }}; demand c {{ volume = 100 m3 }} }}
pipe P: R -> T {{ fill = 200 m3 of a; rate = 10 m3/h; pumping = 1 USD/m3 }}
""")
    typed, path = tmp_path / "typed.csv", tmp_path / f"plan.{suffix}"
    rows = "".join(f"pump,P,{each}\n" for each in ("b,200,10,D101", "c,100,10,J102", "b,300,10,D103"))
    typed.write_text("action,place,product,volume [m3],rate [m3/h],batch\n" + rows)
    pnetc.write(pnetc.verify(network, typed), path)
    later = pnetc.advance(network, path, "10 h").network
    result = pnetc.solve(later, start=path, freeze="20 h", threads=1)
    assert result.objective < pnetc.verify(later, path).objective
    assert sent(result.replay)[:2] == [("D101", 100), ("J102", pytest.approx(200, abs=100))]
