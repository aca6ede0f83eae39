"""Whose rows a network gets: Rejowski and Pinto's if it is made of lines, and else Herrán's."""

from collections.abc import Sequence

from pnetc.compiler.compiled import BuildOptions, Paper
from pnetc.compiler.periods.builder import ModelBuilder, Stream
from pnetc.compiler.periods.classic.cuts import add_cuts
from pnetc.compiler.periods.classic.herran import add_herran_contents, add_simplified_contents
from pnetc.compiler.periods.classic.rejowski import add_feeding, add_rejowski_contents
from pnetc.grammar.diagnostics import InputError
from pnetc.network.model import Network, Pipe


def paper_for(network: Network, options: BuildOptions) -> Paper:
    pipes = network.pipes.values()
    inlets, outlets = {pipe.inlet("forward") for pipe in pipes}, {pipe.outlet("forward") for pipe in pipes}
    lines = len(inlets) == len(outlets) == len(pipes) and not any(pipe.reversible for pipe in pipes)
    return "herran" if options.simplified or options.paper == "herran" or not lines else "rejowski"


def add_classic_contents(builder: ModelBuilder, streams: Sequence[Stream]) -> None:
    if builder.options.paper == "rejowski":
        add_rejowski_contents(builder, streams[0])
    elif builder.options.simplified and _never_stands(builder.network, streams[0].pipe):
        add_simplified_contents(builder, streams[0])
    else:
        add_herran_contents(builder, streams)


def add_classic_bounds(builder: ModelBuilder) -> None:
    if builder.options.paper == "rejowski":
        add_feeding(builder)
    if builder.options.paper == "rejowski" or builder.options.delivery_cuts:
        add_cuts(builder, least_moves=builder.options.delivery_cuts)


def require_premise(network: Network, options: BuildOptions) -> None:
    """Refuse a switch of `classic` that does not fit the user's network.

    The rows do not rely on this: in a variant that `explain` makes, a pipe that may stand gets the complete ones.
    """
    if not network.uses_periods and (options.simplified or not options.delivery_cuts):
        subject = "the simplified model is" if options.simplified else "the delivery cuts are"
        message = f"{subject} for periods, and this horizon has runs"
        raise InputError.at(network.horizon.origin.of("runs"), message, "leave out that option")
    for pipe in network.pipes.values() if options.simplified else ():
        if not pipe.reversible and not _never_stands(network, pipe):
            why = "is closed at times" if pipe.always_moving else "may stand"
            message = f"the simplified model is for one-way pipes that never stand, and `{pipe.name}` {why}"
            hint = "use the complete model"
            if not pipe.always_moving:
                hint += ", or set `always_moving = true`, which may rule out the best schedule"
            raise InputError.at(pipe.origin.of("always_moving"), message, hint)


def _never_stands(network: Network, pipe: Pipe) -> bool:
    return pipe.always_moving and not pipe.reversible and not network.rulebook.closed(pipe)
