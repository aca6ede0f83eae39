"""What a pipe holds, as a flow of each product through cells and time. It needs no big-M.

    held[b,p,t-1] = stay[b,p,t] + Σd shift[d,b,p,t]         a cell's content stays or moves on
    Σp shift[d,b,p,t] = moves[d,t]                          all cells move together
    held[b,p,t] = stay[b,p,t] + Σd shift[d,b-1,p,t]         b-1 is upstream for d; at the inlet it is pump[d,p,t]

`held` is shorthand, and a product that cannot have reached a cell has no columns there. With `keep_interfaces_moving`,
all cells share one `stay`, so the pipe can stand only on a single product.
"""

from collections.abc import Sequence

from pnetc.compiler.ir import Axis, Family, total
from pnetc.compiler.periods.builder import ModelBuilder, Stream
from pnetc.compiler.periods.reach import possible_contents

STAY = Family("stay", "1 if the cell holds the product and the pipe stands", "number")
SHIFT = Family("shift", "1 if the cell holds the product and passes it on in this direction", "number")
CONTENT = Family("content", "what a cell holds either stays or moves on")
TOGETHER = Family("together", "all cells of a pipe move together")


def add_contents(builder: ModelBuilder, streams: Sequence[Stream]) -> None:
    model, pipe = builder.model, streams[0].pipe
    possible = possible_contents(builder, pipe)
    cells = Axis.numbered("cell", "c", len(possible))
    axes = (cells, builder.products, builder.periods)
    if pipe.keep_interfaces_moving:
        stay = model.variables(STAY, (pipe.name, *axes[1:]), upper=1.0, where=possible.all(axis=0))
    else:
        stay = model.variables(STAY, (pipe.name, *axes), upper=1.0, where=possible)
    gone, come = [], []
    for stream in streams:
        passed = model.variables(SHIFT, (*stream.label, *axes), upper=1.0, where=possible & stream.moves.varies)
        model.require(TOGETHER, (*stream.label, cells, builder.periods), passed.sum("product") == stream.moves)
        stream.at_inlet, stream.leaves = passed.at(cell=stream.inlet_cell), passed.at(cell=stream.outlet_cell)
        gone.append(passed)
        come.append(passed.shift(cell=stream.sign, pad=stream.enters))
    before = (stay + total(come)).shift(period=1, pad=builder.first_fill(pipe))
    model.require(CONTENT, (pipe.name, *axes), before == stay + total(gone))
