"""What pumping costs.

cost = sum(price[p] entering[.,p,.]) + sum(tariff (entered by its end - entered by its start))
"""

import numpy as np

from pnetc.compiler.runs.core.passed import add_progress
from pnetc.compiler.runs.core.pipes import Stream
from pnetc.compiler.runs.core.timeline import Timeline


def charge_pumping(timeline: Timeline, stream: Stream) -> None:
    frame, pipe = timeline.frame, stream.pipe
    prices = np.array([pipe.pumping_price(product) for product in frame.products]) * frame.unit
    frame.model.charge(stream.entering * prices[:, None])
    if not pipe.tariffs:
        return
    edges = timeline.among(tariff.during for tariff in pipe.tariffs)
    entered = add_progress(timeline, stream.as_flow(frame, "tariff"), edges, exact=True).least
    for tariff in pipe.tariffs:
        start, end = np.searchsorted(edges, [timeline.edge(tariff.during.start), timeline.edge(tariff.during.end)])
        frame.model.charge((entered[end] - entered[start]) * (tariff.pumping * frame.unit))
