"""Whose barrels a segregated nomination and the others at its destination get, in plans as a person types them."""

import pytest
from pytest import approx

import pnetc
from support.schedules import broken

# What enters P first reaches T from 10.3 h on.
LINE = """
horizon { length = 40 h; runs = 9 }
product a
node R { tank a { stock = 9000 m3; mode = send } }
node T
pipe P: R -> T { fill = 103 m3 of a; rate = 1 m3/h..10 m3/h }
nomination Fill { product = a; volume = 103 m3; destination = T; during = 0..10.3 h }
"""
TANK = "node T { tank a }\n"
PUSH = (103, "")


def nomination(name, volume, *settings):
    return f"nomination {name} {{ product = a; volume = {volume} m3; destination = T; {'; '.join(settings)} }}\n"


def priced(name, volume, *settings):
    return nomination(name, volume, "segregated = true", "shortage = 2 USD/m3", *settings)


@pytest.fixture
def verified(tmp_path):
    def verify(text, *batches, lifts=()):
        rows = ["action,place,product,start [h],end [h],volume [m3],rate [m3/h],batch"]
        rows += [f"pump,P,a,,,{volume},10,{name}" for volume, name in batches]
        rows += [f"lift,T,a,{start},{end},{volume},," for start, end, volume in lifts]
        (tmp_path / "plan.csv").write_text("\n".join(rows), encoding="utf-8")
        return pnetc.verify(pnetc.loads(LINE + text), tmp_path / "plan.csv").replay

    return verify


def lifted(replayed):
    return {each.demand.nomination: approx(each.lifted) for each in replayed.served if each.demand.nomination != "Fill"}


BOTH = nomination("S", 71, "segregated = true") + nomination("Any", 53, "during = 10.3 h..17.4 h")


def test_without_a_tank_no_barrels_are_traded_across_a_window(verified):
    assert verified(BOTH, (53, ""), (71, "S"), PUSH).valid
    swapped = verified(BOTH, (71, "S"), (53, ""), PUSH)
    assert broken(swapped) == [("unnominated", "T", 17.4, 53), ("nomination", "T", 17.4, 53)]


def test_an_unnamed_batch_lies_where_it_leaves_the_others_their_barrels(verified):
    replayed = verified(BOTH, (227, ""))
    assert replayed.valid
    assert [each.start for each in replayed.nominations] == approx([0, 15.6, 10.3])


def test_an_unnamed_priced_batch_may_be_ahead_of_one_that_must_come(verified):
    text = priced("First", 41, "during = 0..17 h") + nomination("Second", 83, "segregated = true")
    replayed = verified(text, (227, ""))
    assert (replayed.valid, replayed.costs.shortage) == (True, 0)


def test_an_unnamed_batch_is_absent_where_it_would_take_dearer_product(verified):
    replayed = verified(TANK + priced("S", 71) + nomination("Any", 53), (156, ""))
    assert (replayed.valid, replayed.costs.shortage) == (True, approx(2 * 71))


def test_lifts_that_follow_give_a_priced_batch_to_its_shipper_and_no_more(verified):
    text = TANK + priced("S", 71) + nomination("Any", 53, "shortage = 9 USD/m3")
    replayed = verified(text, (47, "S"), (19, ""), PUSH)
    assert (broken(replayed), lifted(replayed)) == ([], {"S": 47, "Any": 19})
    assert lifted(verified(text, (47, "S"), (80, ""), PUSH)) == {"S": 47, "Any": 53}


def test_a_priced_nomination_lifts_no_other_product_in_place_of_its_batch(verified):
    replayed = verified(TANK + priced("S", 71), (47, "S"), (19, ""), PUSH, lifts=[(0, 10.3, 103), (30, 31, 66)])
    assert broken(replayed) == [("lift", "T", 30, 19)]


def test_what_was_lifted_ahead_of_a_batch_is_paid_back_from_it(verified):
    replayed = verified(TANK + priced("S", 71, "lifted = 13 m3") + nomination("Any", 13), (71, "S"), PUSH)
    assert (broken(replayed), lifted(replayed)) == ([], {"S": 58, "Any": 13})


def test_a_batch_stays_in_the_tank_where_that_spares_another_a_shortage(verified):
    text = "node T { tank a { stock = 17 m3 } }\n" + priced("S1", 31, "during = 0..20 h") + priced("S2", 29)
    text += nomination("Any", 17, "during = 19 h..20 h", "shortage = 9 USD/m3")
    replayed = verified(text, (31, "S1"), (29, "S2"), PUSH, lifts=[(0, 10.3, 103), (19, 20, 17), (30, 31, 29)])
    assert (broken(replayed), lifted(replayed)) == ([], {"S1": 0, "S2": 29, "Any": 17})


def test_mending_a_rounded_plan_does_not_turn_a_guess_into_a_fault(tmp_path):
    """In the order N1, N2, N3 the plan is valid."""
    network = pnetc.loads(
        """
        horizon { length = 60 h; runs = 2 }
        product a
        node S { tank a { mode = send; stock = 500 m3 } }
        node T
        pipe P: S -> T { fill = 12.4 m3 of a; rate = 1 m3/h..4 m3/h }
        """
        + nomination("Fill", 12.4, "during = 0..6.2954 h", "shortage = 8.5 USD/m3")
        + nomination("N1", 5, "during = 6.2934 h..78 h", "segregated = true")
        + nomination("N2", 5.15, "during = 8.1825 h..14.8867 h", "segregated = true")
        + nomination("N3", 9.16, "during = 8.7867 h..86 h", "segregated = true")
        + nomination("Any", 7.67, "during = 13.4564 h..19.9908 h")
    )
    (tmp_path / "plan.csv").write_text("action,place,product,volume [m3],rate [m3/h]\npump,P,a,39.38,1.97\n")
    assert pnetc.verify(network, tmp_path / "plan.csv").status in ("feasible", "unknown")
