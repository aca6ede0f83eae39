"""The least volume of a batch. A batch spans several slots where those between them were drawn off upstream.

    rest[s] = volume[s] + carried[s],   carried[s] <= rest[s+1],   carried[s] <= M (1 - change[s+1])
    rest[s] >= min_batch change[s],   rest[0] >= what the batch under way lacks

So rest[s] is at most the volume from slot s to the end of its batch.
"""

from pnetc.compiler.ir import Expr, Family
from pnetc.compiler.runs.builder import Frame
from pnetc.compiler.runs.core.fifo import behind
from pnetc.compiler.runs.core.neighbours import Path
from pnetc.compiler.runs.core.pipes import Stream

CARRIED = Family("carried", "the volume of a batch in the slots behind one")
SAME_BATCH = Family("same_batch", "the slots behind count only as far as they hold")
BATCH_ENDS = Family("batch_ends", "the slots behind do not count past a change of product")
MIN_BATCH = Family("min_batch", "a new batch has at least its pipe's least volume")


def add_batch_sizes(frame: Frame, stream: Stream, path: Path) -> Expr:
    """Gives `rest`, from the slot at the inlet on."""
    model, pipe, inlet = frame.model, stream.pipe, stream.queue.inlet
    index = (pipe.name, stream.queue.names[inlet:])
    smallest, change = frame.capacity.smallest_batch(pipe), path.changes_to.sum(1)
    most = frame.capacity.total[pipe.name] if pipe.commitments or pipe.open_kind == "committed" else smallest
    carried = model.variables(CARRIED, index)
    rest = stream.entering[inlet:].sum((1, 2)) + carried
    model.require(SAME_BATCH, index, carried <= behind(rest))
    model.require(BATCH_ENDS, index, carried <= most * (1 - behind(change)))
    model.require(MIN_BATCH, index, rest >= smallest * change, where=change.varies)
    if pipe.owed:
        model.require(MIN_BATCH, (pipe.name, "open"), rest[0] >= pipe.owed / frame.unit)
    return rest
