"""`pnetc explain`."""

from typing import Annotated

import typer

from pnetc.api.solve import plan_options, starting_from
from pnetc.cli import console
from pnetc.cli.exits import BY_STANDING, Status
from pnetc.cli.loading import Loading, NetworkPath
from pnetc.cli.progress import live_line
from pnetc.cli.reading import Reading
from pnetc.cli.searching import Searching
from pnetc.cli.starting import Starting
from pnetc.planning.explain.explanation import explain
from pnetc.planning.explain.rendering import render_text, to_document


def command(
    path: NetworkPath,
    loading: Loading,
    searching: Searching,
    starting: Starting,
    reading: Reading,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of text.")] = False,
) -> Status:
    """Say why no schedule exists, and the least change that gives one."""
    network = loading.load(path)
    freeze = starting.frozen_hours(network)
    earlier = starting.earlier_plan(network, reading)
    options = starting_from(plan_options(**searching.options_from_now(loading.max_size)), network, earlier, freeze)
    activities = ["starting"]
    with live_line(lambda: activities[-1]):
        explanation = explain(network, options, activities.append)
    if as_json:
        console.emit_json(to_document(explanation))
    else:
        console.show(render_text(explanation))
    return Status.INTERRUPTED if explanation.interrupted else BY_STANDING[explanation.status]
