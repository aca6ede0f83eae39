"""What is found without a solver: each kind of obstacle, at its very edge, and never a false one."""

import os
import subprocess
import sys
from dataclasses import replace

import pytest

from pnetc.grammar.diagnostics import Span
from pnetc.network.analysis.obstacles import obstacles
from pnetc.network.constraints import Allowance, Constraint, Term
from pnetc.network.loader import load, loads
from pnetc.network.model import Horizon, Network, Node, Pipe, Range
from pnetc.network.time.window import Window
from pnetc.planning.search import Search, SearchOptions
from pnetc.planning.solve import find_schedule
from support.constraints import constrained, constraints_around
from support.exhaustive import valid_replays
from support.planted import planted
from support.random_periods import small, tiny
from support.shared import CASES, NETWORKS, ROOT, seeds

LINE = """\
horizon {{ length = 60 h; {model} }}
product gasoline, jet
node Refinery {{
  tank gasoline {{ stock = 90000 m3 }}
  tank jet {{ {source} }}
}}
node Midway
node Coast {{
  tank gasoline
  tank jet {{ {tank} }}
  {demand}
}}
pipe Main: Refinery -> Midway {{ fill = 15000 m3 of gasoline; rate = 1000 m3/h; {main} }}
pipe Spur: Midway -> Coast {{ fill = {fill}; rate = 1000 m3/h }}
"""
DEFAULTS = {"source": "stock = 90000 m3", "tank": "", "demand": "", "main": "", "fill": "10000 m3 of gasoline"}


def due(volume, end=60, more=""):
    return f"demand jet {{ volume = {volume} m3; during = 0 h..{end} h; {more} }}"


def found(model, **settings):
    return obstacles(loads(LINE.format(model=model, **DEFAULTS | settings)))


# The settings that just work, the change that breaks them, the line to blame and the message.
EDGES = {
    "too far": (
        {"demand": due(5000, 30)},
        {"demand": due(5000, 20)},
        11,
        "jet is due at Coast by 20 h, but cannot arrive before 25 h: Main and Spur hold 25,000 m3 ahead of it",
    ),
    "too slow": (
        {"demand": due(35000)},
        {"demand": due(35001)},
        11,
        "only 35,000 m3 of the 35,001 m3 needed can arrive by then: through Spur at 1,000 m3/h, from 25 h",
    ),
    "closed": (
        {"demand": due(5000, 40), "main": "closed = 5 h..15 h"},
        {"main": "closed = 5 h..20 h"},
        11,
        "only begins to arrive then: Main and Spur hold 25,000 m3 ahead of it, and Main is closed",
    ),
    "only the fill": (
        {"demand": due(5000), "source": "", "fill": "5000 m3 of jet, 5000 m3 of gasoline"},
        {"demand": due(5001)},
        11,
        "only 5,000 m3 of the 5,001 m3 needed can arrive by then: what is in Spur already",
    ),
    "excluded": ({"demand": due(5000)}, {"main": "excludes = jet"}, 11, "no route leads there"),
    "no sender": ({"demand": due(5000)}, {"source": "stock = 9000 m3; mode = receive"}, 11, "no route leads there"),
    "no receiver": ({"demand": due(5000)}, {"tank": "mode = send"}, 11, "its tank takes nothing from pipes"),
    "too little": (
        {"demand": due(5000), "source": "stock = 6000 m3; min = 1000 m3"},
        {"source": "stock = 6000 m3; min = 1001 m3"},
        11,
        "there is not enough jet: by 60 h, 5,000 m3 must reach Coast, but other tanks can spare 4,999 m3",
    ),
    "final level": (
        {"tank": "final_min = 35000 m3"},
        {"tank": "final_min = 36000 m3"},
        10,
        "jet at Coast must be at least 36,000 m3 at 60 h, but only 35,000 m3",
    ),
    "steady draw": (
        {"demand": "demand jet { rate = 100 m3/h }", "tank": "stock = 2500 m3"},
        {"tank": "stock = 2400 m3"},
        11,
        "jet is needed at Coast by 25 h, but only begins to arrive then",
    ),
    "slow lift": (
        {"demand": due(600, 60, "max_rate = 10 m3/h"), "tank": "stock = 900 m3"},
        {"demand": due(601, 60, "max_rate = 10 m3/h")},
        11,
        "at 10 m3/h only 600 m3 can be lifted from 0 h to 60 h",
    ),
    "overflow": (
        {"demand": "supply jet { rate = 100 m3/h }", "tank": "max = 6000 m3"},
        {"tank": "max = 5999 m3"},
        10,
        "jet at Coast must pass its limit of 5,999 m3 by 60 h: stock and supply come to 6,000 m3, and nothing takes",
    ),
    "batch": (
        {"main": "batch J1 { product = jet; volume = 10000 m3; during = 0 h..10 h }"},
        {"main": "batch J1 { product = jet; volume = 10000 m3; during = 0 h..10 h }; closed = 0 h..5 h"},
        13,
        "batch J1 of jet must enter Main by 10 h, but from 0 h the pipe can take only 5,000 m3 of its 10,000 m3",
    ),
}


@pytest.mark.parametrize("model", ["periods = 12", "runs = 4"])
@pytest.mark.parametrize("kind", EDGES)
def test_an_obstacle_is_found_just_past_its_edge(kind, model):
    works, breaks, line, message = EDGES[kind]
    assert found(model, **works) == []
    first = found(model, **works | breaks)[0]
    assert message in first.message
    assert (first.severity, first.span.line) == ("warning", line)


@pytest.mark.parametrize("model", ["periods = 12", "runs = 4"])
def test_tanks_that_share_a_pipe_overflow_together(model):
    def at(rate):
        midway = (
            f"node Midway {{ tank gasoline, jet {{ max = 3000 m3 }}; supply gasoline, jet {{ rate = {rate} m3/h }} }}"
        )
        return [each.message for each in obstacles(loads(LINE.format(model=model, **DEFAULTS) + midway))]

    assert at(550) == []
    assert at(551) == [
        "60,120 m3 of gasoline and jet must leave Midway by 60 h for its tanks to keep their limits, "
        "but Spur can take at most 60,000 m3"
    ]


def test_a_window_that_cuts_a_period_has_all_of_that_period():
    assert found("periods = 12", demand=due(5000, 26)) == []
    assert found("runs = 4", demand=due(5000, 26)) != []


def test_a_demand_that_may_fall_short_is_no_obstacle():
    assert found("periods = 12", demand=due(5000, 20, "shortage = 9 USD/m3")) == []


def test_it_never_fires_on_a_network_drawn_around_a_schedule():
    for seed in range(150):
        assert obstacles(loads(small(seed, strict=False))) == [], seed


def test_it_never_fires_on_a_network_with_runs_that_is_drawn_around_a_plan():
    for case in map(planted, seeds(15)):
        assert (case.replay.valid, obstacles(case.network)) == (True, []), case.network.title
        tight = constraints_around(case.network, case.replay.schedule, 0, count=20)
        assert obstacles(constrained(case.network, tight)) == [], case.network.title


@pytest.mark.parametrize(
    ("term", "note"),
    [
        (Term("pumped", "Main", "jet"), "Main excludes jet"),
        (Term("received", "Coast", "jet"), "`ban` bars that"),
        (Term("moving", "Main"), "Main is closed from 0 h to 60 h"),
    ],
)
def test_a_constraint_that_bans_is_cited(term, note):
    network = loads(LINE.format(model="periods = 12", **DEFAULTS | {"demand": due(5000)}))
    ban = Constraint("constraint", (term,), (Allowance((Window(0, 60),), most=0),), Span("more.pnet", 7, 1), "ban")
    (only,) = obstacles(constrained(network, [ban]))
    assert (only.notes[-1].message, only.notes[-1].span) == (note, ban.span)


def test_where_it_fires_no_pumping_at_all_is_valid():
    refuted = [network for seed in range(150) if obstacles(network := loads(tiny(seed, strict=True)))]
    assert len(refuted) >= 10
    assert [next(valid_replays(network), None) for network in refuted] == [None] * len(refuted)


def with_runs(network):
    """The same network in continuous time, less its rules for pipes, which leave few schedules in three runs."""

    def tank(old):
        return replace(old, holding=0.0, settling=0.0, safety=0.0, below_safety=0.0)

    def pipe(old):
        rate = Range(old.rate.high / 20, old.rate.high)
        kept = {"closed": old.closed, "excludes": old.excludes, "commitments": old.commitments}
        return Pipe(old.name, old.source, old.target, old.fill, rate, min_batch=old.volume / 1000, **kept)

    nodes = {
        name: Node(name, {product: tank(each) for product, each in node.tanks.items()}, boost=True)
        for name, node in network.nodes.items()
    }
    pipes = {name: pipe(each) for name, each in network.pipes.items()}
    return Network(Horizon(network.horizon.length, runs=3), network.products, nodes, pipes)


def test_it_never_fires_on_a_network_with_runs_that_a_solver_can_schedule():
    networks = (with_runs(loads(tiny(seed, strict=True))) for seed in range(int(os.environ.get("PNETC_SEEDS", "50"))))
    refuted = [network for network in networks if obstacles(network)]
    assert len(refuted) >= 10
    for network in refuted:
        assert find_schedule(Search(network, SearchOptions("direct"))).status == "infeasible"


def test_it_never_fires_on_an_example():
    for path in (ROOT / "examples").glob("*.pnet"):
        assert obstacles(load(path)) == [], path.name


def test_it_never_fires_on_a_reference_case_with_a_schedule():
    for path in [*CASES.rglob("*.pnet"), *NETWORKS.glob("month-*.pnet")]:
        if "optimum: infeasible" not in path.read_text(encoding="utf-8"):
            assert obstacles(load(path)) == [], path.name


def test_it_loads_nothing_heavy():
    code = "import sys, pnetc.network.analysis.obstacles; sys.exit(bool({'numpy', 'highspy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], timeout=60).returncode == 0
