"""The least volume of a batch. A batch spans several slots where those between them were drawn off upstream.

    rest[s] = volume[s] + carried[s],   carried[s] <= rest[s+1],   carried[s] <= M (1 - change[s+1])
    rest[s] >= min_batch change[s],   rest[0] >= what the batch under way lacks

So rest[s] is at most the volume from slot s to the end of its batch.
"""

from pnetc.compiler.ir import Family
from pnetc.compiler.runs.builder import ModelBuilder, Stream

CARRIED = Family("carried", "the volume of a batch in the slots behind one")
SAME_BATCH = Family("same_batch", "the slots behind count only as far as they hold")
BATCH_ENDS = Family("batch_ends", "the slots behind do not count past a change of product")
MIN_BATCH = Family("min_batch", "a new batch has at least its pipe's least volume")


def add_min_batch(builder: ModelBuilder, stream: Stream) -> None:
    model, pipe = builder.model, stream.pipe
    index = (pipe.name, stream.queue.names[stream.queue.inlet :])
    smallest, change = builder.capacity.smallest_batch(pipe), builder.paths[pipe.name].changes_to.sum("product")
    most = builder.capacity.total[pipe.name] if pipe.commitments or pipe.open_kind == "committed" else smallest
    carried = model.variables(CARRIED, index)
    rest = builder.batch_rest[pipe.name] = stream.entered.sum("product") + carried
    model.require(SAME_BATCH, index, carried <= rest.shift(slot=-1))
    model.require(BATCH_ENDS, index, carried <= most * (1 - change.shift(slot=-1)))
    model.require(MIN_BATCH, index, rest >= smallest * change, where=change.varies)
    if pipe.owed:
        model.require(MIN_BATCH, (pipe.name, "open"), rest[0] >= pipe.owed / builder.unit)
