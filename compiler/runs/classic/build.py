"""From a line or a tree with runs to the rows of `classic`."""

from dataclasses import replace

from pnetc.compiler.compiled import BuildOptions, Compiled, TooLarge
from pnetc.compiler.ir import Expr, Floats
from pnetc.compiler.runs.classic.builder import ClassicBuilder
from pnetc.compiler.runs.classic.coverage import restrictions
from pnetc.compiler.runs.classic.decode import decode
from pnetc.compiler.runs.classic.line import add_line
from pnetc.compiler.runs.classic.neighbours import add_neighbours
from pnetc.compiler.runs.classic.numbering import Numbering, usual_new_batches
from pnetc.compiler.runs.classic.operation import add_operation
from pnetc.compiler.runs.classic.settings import refuse, refuse_other_settings
from pnetc.compiler.runs.classic.shape import Shape
from pnetc.compiler.runs.classic.terminals import add_terminals
from pnetc.compiler.runs.classic.tree import add_tree
from pnetc.network.analysis.phrases import run_scope
from pnetc.network.model import Network, Objective
from pnetc.schedule.model import Schedule


def covered_shape(network: Network, options: BuildOptions) -> Shape:
    """Refuses what the papers do not cover."""
    if options.frozen:
        refuse(network.horizon.origin.of("runs"), "pumping that is frozen")
    refuse_other_settings(network)
    return Shape(network)


class CompiledClassic(Compiled):
    """The rows of `classic` for so many runs."""

    def __init__(self, shape: Shape, runs: int, options: BuildOptions) -> None:
        network, inlet = shape.network, (shape.mainline[0].name, 0)
        new = (options.widths or {}).get(inlet, network.horizon.batches or usual_new_batches(shape, runs))
        _refuse_if_too_large(shape, runs, new, options.max_size)
        self.builder = builder = ClassicBuilder(shape, Numbering(shape, new), runs, options)
        for add in (add_terminals, add_line if shape.is_line else add_tree, add_operation, add_neighbours):
            add(builder)
        objectives: dict[Objective, Expr] = {"cost": builder.model.cost, "makespan": builder.length.sum()}
        options = replace(options, widths={inlet: new}, trickle=builder.least_flow)
        super().__init__(network, options, builder.model, objectives)

    @property
    def scope(self) -> str:
        return "; ".join([run_scope(len(self.builder.runs)), *self.restrictions])

    @property
    def restrictions(self) -> list[str]:
        return list(restrictions(self.builder))

    def decode(self, values: Floats) -> Schedule:
        return decode(self.builder, values)

    def encode(self, schedule: Schedule) -> Floats | None:
        """A schedule does not say which numbers its batches have, so none fits."""
        return None


def _refuse_if_too_large(shape: Shape, runs: int, new: int, most: int) -> None:
    """Its sums over later batches and its rows for each pair of batches outgrow the columns, so they count too."""
    network, batches = shape.network, new + sum(len(pipe.fill) for pipe in shape.pipes)
    products, pipes = len(network.products), len(shape.pipes)
    paired = bool(network.interfaces) or any(pipe.interfaces for pipe in shape.pipes)
    depth = 1 if shape.is_line else pipes
    size = pipes * batches * (runs * (8 + 2 * products + batches + depth) + paired * (batches * products) ** 2 // 6)
    if size > most:
        message = f"{runs} runs and {new} new batches make a model of size {size:,}, and the limit is {most:,}"
        hint = "use fewer runs or batches, or raise `--max-size`"
        raise TooLarge.at(network.horizon.origin.of("runs"), message, hint)
