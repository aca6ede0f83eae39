"""What pumping costs.

cost = sum(price[p] entering[.,p,.]) + sum(tariff (entered by its end - entered by its start))
"""

from pnetc.compiler.ir import Expr
from pnetc.compiler.runs.builder import ModelBuilder, Stream
from pnetc.compiler.runs.core.passed import add_passed


def charge_pumping(builder: ModelBuilder, stream: Stream) -> None:
    pipe, prices = stream.pipe, [stream.pipe.pumping_price(product) * builder.unit for product in builder.products]
    builder.model.charge(stream.entering * Expr.of(prices, "product"))
    if not pipe.tariffs:
        return
    edges = builder.timeline.among(tariff.during for tariff in pipe.tariffs)
    entered = add_passed(builder, stream.flow, edges, "tariff", exact=True).least.sum("run")
    for tariff in pipe.tariffs:
        start, end = builder.timeline.places(tariff.during, edges)
        builder.model.charge((entered[end] - entered[start]) * (tariff.pumping * builder.unit))
