"""What the search makes of violations: which it can mend, and what to tell a user about those that stay."""

from collections import defaultdict

from pnetc.network.display import Formatter
from pnetc.schedule.result import Replay, Violation

TOO_LOW = frozenset({"demand", "nomination", "min", "final_min", "final_cover", "settling"})  # a tank lacks product
TOO_FULL = frozenset({"max", "unnominated"})
OF_RATES = frozenset({"rate", "receive_rate", "send_rate", "limit", "closed"})  # a closure allows no rate but 0
OF_SIZES = TOO_FULL | {"receive_volume", "send_volume", "min_batch", "max_batch", "min_delivery", "batch"}
OF_ALLOTMENTS = frozenset({"deliver", "segregated"})
UNWANTED = OF_ALLOTMENTS | {"unnominated", "lift"}  # which may call for a delivery to go altogether
TOO_MANY_RUNS = frozenset({"runs", "always_moving"})  # which only fewer runs can mend
# What volumes and times can mend. The others are matters of order.
MENDABLE = TOO_LOW | OF_RATES | OF_SIZES | UNWANTED | TOO_MANY_RUNS
MENDABLE |= {"keep_interfaces_moving", "min_run", "min_stop"}
# What frozen pumping breaks whatever is lifted, however its runs are cut, and whatever follows.
FINAL = OF_RATES | {"excludes", "forbid", "balance", "mode", "direction"}
MOST_NAMED = 6


def failure_notes(nearest: Replay) -> list[str]:
    """For a search that ends with no schedule: where its nearest plan fell short, and what to try."""
    if nearest.valid:
        return []
    show, tanks = Formatter(nearest.network), defaultdict[tuple[str, str | None, bool], list[Violation]](list)
    others: dict[tuple[str, str], Violation] = {}  # the first of each rule, and of each named constraint
    for each in nearest.violations:
        if each.rule in TOO_LOW or each.rule in TOO_FULL:
            tanks[each.place, each.product, each.rule in TOO_LOW].append(each)
        else:
            others.setdefault((each.rule, each.place * (each.rule == "constraint")), each)
    notes, advice = [], []
    for low, verb in ((True, "could not serve"), (False, "could not make room in")):
        found = [own for (_, _, lacks), own in tanks.items() if lacks == low]
        found.sort(key=lambda own: -sum(each.amount for each in own))
        named = [
            f"{own[0].product} at {own[0].place} ({show.volume(sum(each.amount for each in own))} "
            f"{'short' if low else 'too much'}, first at {show.time(own[0].time)})"
            for own in found[:MOST_NAMED]
        ]
        if named:
            more = f"; and {len(found) - MOST_NAMED} more" * (len(found) > MOST_NAMED)
            notes.append(f"The nearest plan {verb} these tanks: {'; '.join(named)}{more}.")
    notes += [f"The nearest plan breaks `{each.rule}`: {each.message}." for each in list(others.values())[:MOST_NAMED]]
    rules = {each.rule for each in nearest.violations}
    advice += ["a `shortage` price on those demands, to see the best that can be done"] * ("demand" in rules)
    advice += ["a `shortage` price on those nominations"] * ("nomination" in rules)
    advice += ["a lower `final_min` or `final_cover`"] * bool(rules & {"final_min", "final_cover"})
    advice += ["wider limits for those tanks"] * bool(rules & {"min", "max", "settling"})
    advice += ["`runs = auto`"] * isinstance(nearest.network.horizon.runs, int)
    advice += ["a longer `--time-limit`", "`--from` with a plan that nearly works"]
    return [*notes, f"That proves nothing. Try {'; '.join(advice[:-1])}; or {advice[-1]}."]
