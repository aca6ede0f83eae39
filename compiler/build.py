"""From a network to its rows, in whichever time model it uses."""

from pnetc.compiler.compiled import BuildOptions, Compiled
from pnetc.compiler.periods.build import compile_periods
from pnetc.network.model import Network


def compile_network(network: Network, options: BuildOptions | None = None) -> Compiled:
    options = options or BuildOptions()
    if options.aggregate:
        from pnetc.compiler.runs.aggregate_plan import CompiledAggregatePlan

        return CompiledAggregatePlan(network, options)
    if network.uses_periods:
        return compile_periods(network, options)
    from pnetc.compiler.runs.build import compile_runs

    return compile_runs(network, options)
