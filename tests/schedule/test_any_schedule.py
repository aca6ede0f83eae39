"""Whatever a schedule does, it is judged to the end, loses no product, and can be shown."""

import json
import os
import random
from collections import Counter

import pytest
from pytest import approx

from pnetc.schedule.files.json_writer import to_document
from pnetc.schedule.report.charts import render_charts
from pnetc.schedule.report.page import render_page
from pnetc.schedule.report.text import render_text
from pnetc.schedule.report.workbook import render_workbook
from pnetc.schedule.result import Result
from support.schedules import PERIODS, RUNS, judge, lift, pump, step

SEEDS = int(os.environ.get("PNETC_SEEDS", 80))
COMMON = """
node M, T { tank c; tank b { stock = 50 m3; limit { max = 90 m3; during = 15 h..35 h } } }
node M { demand a { volume = uniform(10 m3, 90 m3); shortage = 2 USD/m3 }; demand a { rate = 1 m3/h } }
pipe S: M -> T { fill = 100 m3 of b, 100 m3 of c as Old; rate = 10 m3/h; closed = 22 h..33 h; min_batch = 120 m3 }
pipe P { batch X { product = b; volume = 100 m3..200 m3 }; batch Y { product = b; volume = 100 m3 }; sequence = X }
interface a <-> b, b <-> c { cost = 5 USD }
"""
NETWORKS = (PERIODS + COMMON, RUNS + COMMON + "line L { pipes = P, Q }\nrules { split_streams = false }")


def wild_steps(rng):
    def volume():
        return rng.choice([100, 100, 200, 37.5, 1e-5, 3e-4, 100.0001, 0, 650])

    now = 0
    for _ in range(rng.randint(0, 6)):
        start = now + rng.choice([0, 0, 0, 10, -3, 1e-6])
        now = start + rng.choice([10, 10, 10, 20, 7, 0, 1e-7])
        pumps = [
            pump(
                rng.choice("PQS"),
                *(each for _ in range(rng.randint(1, 3)) for each in (rng.choice("abc"), volume())),
                direction=rng.choice(["forward"] * 5 + ["backward"]),
            )
            for _ in range(rng.randint(0, 3))
        ]
        during = rng.choice([None, (start, start), (start, (start + now) / 2)])
        yield step(start, now, *pumps, lift("M", rng.choice("ab"), volume(), during))


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_wild_schedule(seed):
    replayed = judge(NETWORKS[seed % 2], *wild_steps(random.Random(seed)))
    network, last = replayed.network, replayed.slices[-1]
    assert [0, *(each.end for each in replayed.slices)] == approx([*(each.start for each in replayed.slices), 60])

    change = Counter()
    for name, pipe in network.pipes.items():
        assert sum(each.volume for each in last.fills[name]) == approx(pipe.volume)
        for sign, fill in ((-1, pipe.fill), (1, last.fills[name])):
            for parcel in fill:
                change[parcel.product] += sign * parcel.volume
    for tank in network.tanks():
        key = (tank.node, tank.product)
        change[tank.product] += last.levels[key] - tank.stock + sum(each.lifts.get(key, 0) for each in replayed.slices)
    assert list(change.values()) == approx([0, 0, 0], abs=20 * network.tolerance)

    result = Result(network, "feasible" if replayed.valid else "invalid", replayed)
    assert len(json.loads(json.dumps(to_document(result), allow_nan=False))["violations"]) == len(replayed.violations)
    assert all(each.message in render_text(result) for each in replayed.violations[:1])
    assert "nan" not in "".join(render_charts(result).values())
    if seed % 10 < 2:
        assert render_workbook(result).startswith(b"PK")
        assert render_page(result).count('class="fill"') == 3
