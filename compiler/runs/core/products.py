"""The product of each slot.

sum(carries[s,.]) <= 1;   in a packed group,  sum(carries[s,.]) <= sum(carries[s-1,.])
"""

from pnetc.compiler.ir import Expr, Family
from pnetc.compiler.runs.builder import ModelBuilder
from pnetc.compiler.runs.prepare.slots import may_carry, slot_axis

CARRIES = Family("carries", "a slot carries a product")
ONE_PRODUCT = Family("slot_product", "a slot carries one product, and only if the one ahead in its group does")


def add_products(builder: ModelBuilder) -> None:
    layout, products = builder.spec.layout, builder.products
    old = (slot for queue in layout.queues.values() for slot in queue.slots if not slot.group)
    builder.carries = {slot: Expr.of(may_carry([slot], products)[0], "product") for slot in old}
    for slots in layout.groups.values():
        names = slot_axis(slots)
        chosen = builder.model.binaries(CARRIES, (names, products), where=may_carry(slots, products))
        used = chosen.sum("product")
        most = used.shift(1.0, slot=1) if layout.is_packed(slots[0]) else 1.0
        builder.model.require(ONE_PRODUCT, (names,), used <= most)
        builder.carries |= {slot: chosen.at(slot=at) for at, slot in enumerate(slots)}
