"""The product of each slot.

sum(carries[s,.]) <= 1;   in a packed group,  sum(carries[s,.]) <= sum(carries[s-1,.])
"""

from pnetc.compiler.ir import Expr, Family
from pnetc.compiler.runs.builder import Frame
from pnetc.compiler.runs.prepare.slots import Slot

CARRIES = Family("carries", "a slot carries a product")
ONE_PRODUCT = Family("slot_product", "a slot carries one product, and only if the one ahead in its group does")


def add_products(frame: Frame) -> dict[Slot, Expr]:
    """By slot, an array over the products."""
    layout = frame.shape.layout
    carries = {
        slot: Expr.of([product in slot.products for product in frame.products])
        for queue in layout.queues.values()
        for slot in queue.slots
        if not slot.group
    }
    for slots in layout.groups.values():
        names = [slot.name for slot in slots]
        possible = [[product in slot.products for product in frame.products] for slot in slots]
        chosen = frame.model.binaries(CARRIES, (names, frame.products), where=possible)
        used = chosen.sum(1)
        frame.model.require(ONE_PRODUCT, (names,), used <= (used.previous(1.0) if layout.is_packed(slots[0]) else 1.0))
        carries |= {slot: chosen[at] for at, slot in enumerate(slots)}
    return carries
