"""The batch chart of one chain of pipes: time across, position up, and a band for each batch."""

from collections.abc import Mapping, Sequence

from pnetc.network.display import Formatter
from pnetc.network.model import Pipe
from pnetc.network.time.window import Window
from pnetc.schedule.report.flows import ChainTransfer, UnbrokenFlow, transfers_of
from pnetc.schedule.report.geometry import Band, PipeChain
from pnetc.schedule.report.svg import AxisScale, shortened, text_width
from pnetc.schedule.report.time_chart import Bar, Caption, Key, Mark, Symbol, TimeChart, Track, numbered_violations
from pnetc.schedule.result import Replay

LANE = 12  # the height of a station's row of injections, or of deliveries
LEAST_PIPE_HEIGHT = 34
SYMBOL_NAMES: dict[Symbol, str] = {"up": "injection", "down": "delivery", "diamond": "to or from another pipe"}


def batch_chart(
    replay: Replay, chain: PipeChain, flows: Sequence[UnbrokenFlow], bands: Mapping[str, Sequence[Band]]
) -> TimeChart:
    """Stations and pipes lie from the top down. A pipe's height follows its volume."""
    network, show, transfers = replay.network, Formatter(replay.network), transfers_of(replay, chain, flows)
    # The margin suits the whole network, so that its charts share one time axis.
    labels = [*network.nodes, *network.pipes, *(show.volume(pipe.volume) for pipe in network.pipes.values())]
    chart = TimeChart(chain.name, chain.nodes, margin=14 + max(text_width(shortened(label)) for label in labels))
    per_volume = min(60 + 75 * len(chain.pipes), 520) / sum(pipe.volume for pipe in chain.pipes)
    of_pipes, of_stations = {}, {}
    for node, pipe in zip(reversed(chain.nodes), [*reversed(chain.pipes), None], strict=True):
        of_stations[node] = _add_station(chart, replay, node, transfers[node])
        if pipe:
            height = max(LEAST_PIPE_HEIGHT, per_volume * pipe.volume)
            of_pipes[pipe.name] = _add_pipe(chart, replay, pipe, bands[pipe.name], height)
    middles = of_pipes | of_stations | dict.fromkeys(("", chain.name), 0.0)
    for number, during, each in numbered_violations(replay):
        if (place := "" if each.rule == "constraint" else each.place) in middles:  # its name is no place
            chart.marks.append(Mark(number, during, middles[place], each.message))
    chart.keys = _keys(chart, network.products)
    return chart


def _add_station(chart: TimeChart, replay: Replay, node: str, transfers: Sequence[ChainTransfer]) -> float:
    """Below what the chart has so far. Returns the height of its middle."""
    network, show, top = replay.network, Formatter(replay.network), chart.height
    chart.height = bottom = top + LANE * max(1, len({each.joins for each in transfers}))
    chart.captions.append(Caption((top + bottom) / 2, shortened(node), "major"))
    chart.bars.append(Bar(Window(0.0, network.horizon.length), top, bottom, "row"))
    for window in network.nodes[node].closed:
        chart.bars.append(Bar(window, top, bottom, "bar", tip=f"{node} is closed from {show.window(window)}"))
    for each in transfers:
        flow, lane = each.flow, top if each.joins else bottom - LANE
        tip = f"{node} {each.verb} {show.volume(flow.volume)} of {flow.product} ({flow.batch})"
        symbol: Symbol = "diamond" if flow.pipe else "up" if each.joins else "down"
        when = show.window(flow.during)
        chart.bars.append(Bar(flow.during, lane + 1, lane + LANE - 1, "bar", flow.product, f"{tip}, {when}", symbol))
    return (top + bottom) / 2


def _add_pipe(chart: TimeChart, replay: Replay, pipe: Pipe, bands: Sequence[Band], height: float) -> float:
    show, top, middle = Formatter(replay.network), chart.height, chart.height + height / 2
    chart.height = bottom = top + height
    chart.captions.append(Caption(middle - 6, shortened(pipe.name), "minor"))
    chart.captions.append(Caption(middle + 6, show.volume(pipe.volume), "minor"))
    tips = (
        f"{band.batch}: {show.volume(band.volume)} of {band.product} in {pipe.name}, {show.window(band.during)}"
        for band in bands
    )
    chart.tracks.append(Track(pipe.name, AxisScale(0.0, 1.0, bottom, top), list(zip(bands, tips, strict=True))))
    for window in replay.network.rulebook.closed(pipe):
        chart.bars.append(Bar(window, top, bottom, "bar", tip=f"{pipe.name} is closed from {show.window(window)}"))
    return middle


def _keys(chart: TimeChart, products: Sequence[str]) -> list[Key]:
    drawn = {band.product for track in chart.tracks for band, _ in track.bands}
    symbols = {bar.symbol for bar in chart.bars}
    keys = [Key(product, "bar", product) for product in products if product in drawn]
    keys += [Key(name, symbol) for symbol, name in SYMBOL_NAMES.items() if symbol in symbols]
    if any(bar.look == "bar" and bar.product is None for bar in chart.bars):
        keys.append(Key("closed", "bar"))
    return keys + [Key("broken rule", "badge")] * bool(chart.marks)
