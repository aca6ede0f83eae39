"""Building and reasoning grow in proportion to the network. Work is counted as lines run and array entries made."""

import importlib.util
import sys
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest

from pnetc.compiler.build import compile_network
from pnetc.compiler.compiled import BuildOptions
from pnetc.compiler.ir import Expr
from pnetc.compiler.runs.build import CompiledRuns
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.prepare.slots import lay_out
from pnetc.compiler.runs.relaxations import loose
from pnetc.compiler.runs.spec import LOOSE, ModelSpec
from pnetc.network.analysis.obstacles import obstacles
from pnetc.network.deadline import OutOfTime, until
from pnetc.network.loader import loads
from pnetc.planning.standstill import standstill
from pnetc.planning.threads import in_background
from support.shared import ROOT

_spec = importlib.util.spec_from_file_location("shapes", ROOT / "benchmarks/shapes.py")
shapes = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(shapes)


def work_by_function(network):
    work = {}

    def count_lines(frame, _event, _argument):
        work[frame.f_code] = work.get(frame.f_code, 0) + 1
        return count_lines

    def enter(frame, _event, _argument):
        if frame.f_code is Expr.__init__.__code__:
            work["entries"] = work.get("entries", 0) + frame.f_locals["columns"].size
        module = frame.f_globals.get("__name__", "")
        return count_lines if module.startswith("pnetc.") and ".ir." not in module else None

    before = sys.gettrace()
    sys.settrace(enter)
    try:
        compile_network(network)
        standstill(network, None)
        obstacles(network)
    finally:
        sys.settrace(before)
    return work


@pytest.mark.parametrize(
    ("shape", "model"),
    [
        *((shape, "periods") for shape in ("line", "firm line", "gathering", "demands", "dates")),
        *((shape, "runs") for shape in ("star", "demands", "dates")),
    ],
)
def test_no_function_works_with_the_square_of_the_size(shape, model):
    small, large = (work_by_function(loads(shapes.SHAPES[shape](shapes.MODELS[model], size))) for size in (4, 16))
    steep = {where: (small[where], work) for where, work in large.items() if work > 8 * small.get(where, work) + 100}
    assert steep == {}


def test_the_loose_run_of_a_line_has_as_many_rows_for_each_further_pipe(monkeypatch):
    monkeypatch.setattr(loose, "MOST_UPSTREAM", 2)

    def rows(size):
        capacity = Capacity(loads(shapes.line("runs = 1", size)))
        model = CompiledRuns(capacity, BuildOptions(), ModelSpec(1, lay_out(capacity, 1), variant=LOOSE)).model
        return sum(block.count for block in model.row_blocks if block.family is loose.IN_TIME)

    first, second, third = map(rows, (3, 4, 5))
    assert third - second == second - first > 0


@pytest.mark.parametrize("model", shapes.MODELS.values())
def test_a_deadline_holds_for_its_own_thread_and_its_helpers_only(model):
    network, built = loads(shapes.line(model, 2)), []

    def build():
        built.append(compile_network(network))

    with until(lambda: True):
        with pytest.raises(OutOfTime):
            build()
        with in_background([build], Event()) as (job,):
            job.result()
        assert built == []
        with ThreadPoolExecutor(1) as others:
            others.submit(build).result()
    build()
    assert len(built) == 2
