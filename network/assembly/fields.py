"""A block's settings as the fields of the part that it declares."""

from typing import Any

from pnetc.network.assembly.flows import clipped
from pnetc.network.reading.arithmetic import LARGEST
from pnetc.network.reading.blocks import Block
from pnetc.network.reading.conversion import Context
from pnetc.network.reading.diagnostic_log import DiagnosticLog
from pnetc.network.settings import setting_fields
from pnetc.network.units import PRICE, Quantity


def as_fields(block: Block, cls: type, context: Context, volume: float = 0.0) -> dict[str, Any]:
    """Only those that are given, so that the rest keep their defaults. A fill or a level is left to the caller."""
    fields: dict[str, Any] = {"origin": block.origin}
    for name, (setting, default) in setting_fields(cls).items():
        if name not in block or setting.form in ("fill", "level"):
            continue
        if setting.form == "charge":
            fields[name] = money(block, name, volume, context.log)
        elif setting.form == "windows":
            fields[name] = clipped(block, name, context)
        elif setting.form in ("names", "order"):
            fields[name] = (frozenset if default == frozenset() else tuple)(word.text for word in block.get(name))
        else:
            fields[name] = block.get(name)
    return fields


def money(block: Block, setting: str, volume: float, log: DiagnosticLog) -> float:
    """A charge is money, or a price for each m3 of this volume."""
    charge: Quantity = block.get(setting, Quantity(0.0))
    amount = charge.amount * volume if charge.dimension == PRICE else charge.amount
    if amount > LARGEST:
        log.error(block.at(setting), "this price, times the volume, is too large", "the limit is 1e15")
    return amount
