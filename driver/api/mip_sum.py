"""`pnetc.mip_sum`."""

from bisect import bisect_right
from collections.abc import Iterable
from typing import Any

from pnetc.api.arguments import OptionError, require_kind, wrong_kind
from pnetc.api.verify import amount
from pnetc.compiler.compiled import Compiled
from pnetc.compiler.ir.units import column_unit

_KINDS: dict[str, Any] = {"m3": "volume", "h": "time"}


def mip_sum(model: Compiled, variables: Iterable[Any], unit: str) -> Any:
    """The sum of some of `to_mip`'s variables in a unit such as `bbl` or `d`, to write a row with."""
    from pnetc.solvers.routes import require_mip

    require_kind("model", model, Compiled, "what `pnetc.compile` gives")
    require_kind("unit", unit, str, "the name of a unit, such as `bbl`")
    require_mip("`mip_sum`")
    import mip

    if not isinstance(variables, Iterable):
        raise wrong_kind("variables", variables, "a list of `mip.Var`")
    network, blocks, terms, sizes = model.network, model.model.column_blocks, [], dict[str, float]()
    for variable in variables:
        require_kind("variables", variable, mip.Var, "a list of `mip.Var`")
        name, own = variable.name, 0 <= variable.idx < model.model.column_count
        block = blocks[bisect_right(blocks, variable.idx, key=lambda each: each.first) - 1] if own else None
        if block is None or not name.lstrip("_").startswith(f"{block.family.name}."):
            raise OptionError("variables", f"`{name}` is not of this model, so its unit is not known")
        stated = column_unit(model.model, block, network.currency)
        if stated.scale is None or stated.name not in _KINDS:
            raise OptionError("variables", f"`{name}` is neither a volume nor a time: its unit is `{stated}`")
        if stated.name not in sizes:
            sizes[stated.name] = amount(network, "unit", f"1 {unit}", _KINDS[stated.name])
            if not sizes[stated.name]:
                raise OptionError("unit", f"`{unit}` is no unit")
        terms.append(variable * (stated.scale / sizes[stated.name]))
    if not terms:
        raise OptionError("variables", "is empty, so a row on their sum would limit nothing")
    return mip.xsum(terms)
