"""`pnetc.load`."""

from collections.abc import Mapping
from math import inf
from os import PathLike

from pnetc.api.arguments import path_text, require_kind, require_within
from pnetc.network import loader
from pnetc.network.model import DEFAULT_MAX_SIZE, Network


def load(
    path: str | PathLike[str],
    *,
    scenario: str | None = None,
    defines: Mapping[str, object] | None = None,
    max_size: int = DEFAULT_MAX_SIZE,
) -> Network:
    """The checked network of a file. Each of `defines` is read as the text that it prints as."""
    require_kind("scenario", scenario, str | None, "a name")
    require_kind("defines", defines or {}, Mapping, "a mapping of names to text")
    require_within("max_size", max_size, -inf, inf)
    texts = {str(name): str(value) for name, value in (defines or {}).items()}
    return loader.load(path_text("path", path), scenario=scenario, defines=texts, max_size=max_size)


def require_network(network: object) -> None:
    require_kind("network", network, Network, "what `pnetc.load` gives")
