"""All the charts of a schedule."""

from pnetc.schedule.report.batch_chart import BatchChart
from pnetc.schedule.report.flows import pumping
from pnetc.schedule.report.geometry import bands_of, chains_of
from pnetc.schedule.report.level_chart import level_chart, tanks_in_use
from pnetc.schedule.report.network_map import network_map
from pnetc.schedule.report.svg import Canvas
from pnetc.schedule.result import Replay, Result


class Charts:
    """The batch charts and the map of one replay, with the bands that both are drawn from."""

    def __init__(self, replay: Replay) -> None:
        chains, flows = chains_of(replay.network), pumping(replay)
        self.bands = {name: bands_of(replay, pipe) for name, pipe in replay.network.pipes.items()}
        self.batches: list[Canvas] = [
            BatchChart(f"batches-{at}", replay, chain, flows).draw(self.bands) for at, chain in enumerate(chains, 1)
        ]
        self.network = network_map("network", replay, chains, self.bands)


def render_charts(result: Result) -> dict[str, str]:
    """Standalone SVG files: `batches-1` and so on for each line, then `network` and `levels`."""
    replay = result.replay
    if replay is None:
        return {}
    charts = Charts(replay)
    canvases = [*charts.batches, charts.network, level_chart("levels", replay, tanks_in_use(replay))]
    return {canvas.name: canvas.markup(standalone=True) for canvas in canvases}
