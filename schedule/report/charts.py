"""All the charts of a schedule."""

from pnetc.schedule.report.batch_chart import batch_chart
from pnetc.schedule.report.flows import pumping
from pnetc.schedule.report.geometry import bands_of, chains_of
from pnetc.schedule.report.level_chart import level_chart, tanks_in_use
from pnetc.schedule.report.network_map import network_map
from pnetc.schedule.report.svg import Canvas
from pnetc.schedule.report.time_drawing import draw_grid
from pnetc.schedule.result import Replay, Result

LEVELS_ACROSS = 4


class Charts:
    """The batch charts and the map of one replay, which are made from the same bands."""

    def __init__(self, replay: Replay) -> None:
        self._network, chains, flows = replay.network, chains_of(replay.network), pumping(replay)
        bands = {name: bands_of(replay, pipe) for name, pipe in replay.network.pipes.items()}
        self.batches = [batch_chart(replay, chain, flows, bands) for chain in chains]
        self.map = network_map("network", replay, chains, bands)

    def drawn_batches(self) -> list[Canvas]:
        return [
            draw_grid(f"batches-{at}", f"Batch chart of {chart.title}", self._network, [chart])
            for at, chart in enumerate(self.batches, 1)
        ]


def render_charts(result: Result) -> dict[str, str]:
    """Standalone SVG files: `batches-1` and so on for each line, then `network` and `levels`."""
    replay = result.replay
    if replay is None:
        return {}
    charts, tanks = Charts(replay), [level_chart(replay, tank) for tank in tanks_in_use(replay)]
    levels = draw_grid("levels", "Tank levels", replay.network, tanks, LEVELS_ACROSS)
    return {canvas.name: canvas.markup(standalone=True) for canvas in (*charts.drawn_batches(), charts.map, levels)}
