"""`pnetc.explain`."""

from collections.abc import Callable
from typing import Unpack

from pnetc.api.arguments import OptionError, require_callbacks, require_kind
from pnetc.api.solve import SolveOptions, prepare_search
from pnetc.network.model import Network
from pnetc.planning.explain import explanation
from pnetc.schedule.result import Result


def explain(
    network: Network | Result, *, on_activity: Callable[[str], None] | None = None, **options: Unpack[SolveOptions]
) -> explanation.Explanation:
    """Why no schedule exists, and the least change that gives one. Ctrl-C gives what has been found.

    For the result of a `solve` with these options that found none, it looks for a few seconds only.
    """
    require_kind("network", network, Network | Result, "what `pnetc.load` gives, or a result with no schedule")
    require_callbacks(on_activity=on_activity)
    if isinstance(network, Network):
        return explanation.explain(network, prepare_search("explain", network, options)[0], on_activity)
    if network.schedule is not None:
        raise OptionError("network", "this result has a schedule, so there is nothing to explain")
    return explanation.explain_briefly(network, prepare_search("explain", network.network, options)[0])
