"""A default, or a setting for a group, is spared a warning where it has no effect. Spelt out, it would not be."""

from dataclasses import replace
from typing import Any

from pnetc.network.model import Interface, Network, Node, Pipe, Tank, Tariff
from pnetc.network.patches import Address, map_parts
from pnetc.network.settings import setting_fields


def without_spared_settings(network: Network) -> Network:
    """It has the same schedules, at the same costs."""

    def is_spared(part: Any, setting: str) -> bool:
        span = part.origin.settings.get(setting)
        return span is not None and (span, span.use) in network.source.spared

    def cleared(address: Address, part: Any) -> Any:
        if isinstance(part, Interface) and part.forbidden:
            return replace(part, cost=0.0, volume=0.0) if is_spared(part, "cost") or is_spared(part, "volume") else part
        if not isinstance(part, Node | Tank | Pipe | Tariff):
            return part
        cls: type = type(part)
        fields = {}
        for name, (setting, default) in setting_fields(cls).items():
            if is_spared(part, name):
                fields[name] = default
            if setting.by_product:
                excluded, own = network.pipes[str(address[1])].excludes, getattr(part, f"{name}_by_product")
                idle = {product for product in excluded if is_spared(part, f"{name}[{product}]")}
                fields[f"{name}_by_product"] = {product: own[product] for product in own if product not in idle}
        return replace(part, **fields)

    return map_parts(network, cleared) if network.source.spared else network
