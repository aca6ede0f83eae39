import random
from dataclasses import replace

import pytest

from pnetc.network.model import Parcel
from pnetc.schedule.model import Pump
from pnetc.schedule.replay import covering, matching
from support.schedules import PERIODS, RUNS, broken, into_p, judge, pump, reverse, step


def batch(name, product, volume, during="0..60 h"):
    return f"pipe P {{ batch {name} {{ product = {product}; volume = {volume} m3; during = {during} }} }}\n"


X, Y = batch("X", "b", 200), batch("Y", "a", 100)
SEQUENCE = X + Y + "pipe P { sequence = X, Y }\n"
CLOSED = "pipe P { other_batches = false }"

BREAKS = {
    "missing": (batch("X", "b", 200, "0..40 h"), [], [("batch", "P", 40, 200)]),
    "too small": (X, into_p(".b"), [("batch", "P", 10, 100)]),
    "too large": (X, into_p("bbb"), [("batch", "P", 0, 100)]),
    "broken by another product": (X, into_p("bab"), [("batch", "P", 0, 100)]),
    "early": (batch("X", "b", 200, "5 h..60 h"), into_p("bb"), [("batch", "P", 0, 100)]),
    "late": (batch("X", "b", 200, "0..30 h"), into_p(".b.b"), [("batch", "P", 30, 100)]),
    "one of two back to back is missing": (X + batch("Z", "b", 100), into_p("bb"), [("batch", "P", 60, 100)]),
    "out of sequence": (SEQUENCE, into_p("abb"), [("sequence", "P", 0, 100)]),
    "a reversal within the sequence": (
        SEQUENCE,
        [*into_p("bb.a"), step(20, 30, reverse("P", "b")), step(40, 50, pump("P", "b"))],
        [("sequence", "P", 20, 100), ("min", "M", 30, 100)],
    ),
    "other_batches": (X + CLOSED, into_p("bba"), [("other_batches", "P", 20, 100)]),
}


@pytest.mark.parametrize(("extra", "steps", "expected"), BREAKS.values(), ids=BREAKS)
def test_a_broken_commitment_has_place_time_and_amount(extra, steps, expected):
    assert broken(judge(PERIODS + extra, *steps)) == expected


NAMED = {
    "among free batches": (X, "babb", [("B1", 100), ("B2", 100), ("X", 200)]),
    "with a pause": (X + CLOSED, "b..b", [("X", 200)]),
    "continuing the fill": (Y, "a", [("Y", 100)]),
    "in sequence, then free": (SEQUENCE, "bbab", [("X", 200), ("Y", 100), ("B1", 100)]),
    "back to back, in the order of their windows": (
        batch("X", "b", "100 m3..300") + batch("Z", "b", 100, "0..10 h"),
        "bbb",
        [("Z", 100), ("X", 200)],
    ),
    "the urgent batch is not always first": (
        batch("X", "b", "100 m3..200", "0..50 h") + batch("Z", "b", 100),
        "babb",
        [("Z", 100), ("B1", 100), ("X", 200)],
    ),
}


@pytest.mark.parametrize(("extra", "products", "expected"), NAMED.values(), ids=NAMED)
def test_the_replay_finds_which_batch_is_which(extra, products, expected):
    replayed = judge(PERIODS + extra, *into_p(products))
    assert broken(replayed) == []
    assert [(each.name, each.volume) for each in replayed.batches if each.start is not None] == expected


def test_with_runs_two_batches_meet_within_a_run():
    text = RUNS + batch("X", "b", "20 m3..80", "0..4 h") + batch("Z", "b", "50 m3..65", "3 h..60 h")
    replayed = judge(text, step(0, 10, pump("P", "b")))
    assert broken(replayed) == []
    assert [(each.name, round(each.volume)) for each in replayed.batches if each.start is not None] == [
        ("X", 40),
        ("Z", 60),
    ]
    assert not judge(text, step(0, 12, pump("P", "b"))).valid


def test_many_interchangeable_batches_that_cannot_fit_do_not_hang():
    text = RUNS + "".join(batch(f"N{number}", "b", 2 + number / 1024) for number in range(40))
    assert {each.rule for each in judge(text, step(0, 10, pump("P", "b", 41.5))).violations} == {"batch"}


@pytest.mark.parametrize("seed", range(30))
def test_a_month_of_commitments_in_any_order_is_matched(seed):
    rng = random.Random(seed)
    text, products = PERIODS.replace("60 h; periods = 6", "1500 h; periods = 150") + CLOSED * (seed % 2) + "\n", ""
    for number in range(30):
        product, packs = rng.choice("ab"), rng.randint(1, 4)
        volume = f"{100 * max(1, packs - rng.randint(0, 1))} m3..{100 * (packs + rng.randint(0, 1))}"
        start, end = 10 * len(products) - rng.randint(0, 500), 10 * (len(products) + packs) + rng.randint(0, 500)
        text += batch(f"N{number}", product, volume, f"{max(0, start)} h..{min(end, 1500)} h")
        products += product * packs + "." * rng.randint(0, 1)
    replayed = judge(text.replace("stock = 1000 m3", "stock = 20000 m3"), *into_p(products))
    assert broken(replayed) == []
    assert {each.name for each in replayed.batches} >= {f"N{number}" for number in range(30)}


def merged_batches(count, together, extra=0.0):
    """Batches of odd sizes, of which so many at a time enter as one parcel without a name."""
    rng = random.Random(count)
    volumes = [rng.randint(1000, 8000) / 500 for _ in range(count)]
    text = RUNS + "".join(batch(f"N{at}", "b", volume) for at, volume in enumerate(rng.sample(volumes, count)))
    sums = [sum(volumes[at : at + together]) + extra * (at == 0) for at in range(0, count, together)]
    parcels = tuple(parcel for volume in sums for parcel in (Parcel("b", volume), Parcel("a", 5)))
    return judge(text, step(0, 60, Pump("P", "forward", parcels)))


@pytest.mark.parametrize(
    ("count", "together", "extra", "found"), [(24, 4, 0, True), (48, 2, 0, True), (24, 4, 0.01, False)]
)
def test_batches_that_share_parcels_are_found_by_their_volumes(count, together, extra, found, monkeypatch):
    monkeypatch.setattr(matching, "MOST_TRIES", 3000)
    rules = {each.rule for each in merged_batches(count, together, extra).violations}
    assert rules & {"batch", "undecided"} == (set() if found else {"batch"})


def test_a_search_that_gives_up_leaves_the_status_unknown(monkeypatch):
    monkeypatch.setattr(matching, "MOST_TRIES", 10)
    monkeypatch.setattr(covering, "MOST_WORK", 10)
    replayed = merged_batches(24, 4)
    undecided = tuple(each for each in replayed.violations if each.rule in ("batch", "undecided"))
    assert [each.rule for each in undecided] == ["undecided"]
    assert replace(replayed, violations=undecided).status == "unknown"
