"""The totals of each batch j that has allotments, in each pipe e that it is followed through.

    left[j,e] = sum(taken[j,e,.]) <= fill[j,e] + entered[j,e],   entered[j,e] = committed[j,e] + sum(taken[j,.,e])

The batches of a product share what each taker gets of it. Those that are in no first fill wait for all that is.
"""

from collections import defaultdict

from pnetc.compiler.ir import Expr, Family, total
from pnetc.compiler.runs.relaxations.aggregate.builder import AggregateBuilder
from pnetc.compiler.runs.rules.allotments import OF_PRODUCT, TANKS, add_volumes

TAKEN = Family("batch_taken", "the volume of a batch that a tank or a pipe takes from a pipe", "volume")
HELD = Family("batch_held", "no more of a batch leaves a pipe than it holds or takes")
BEHIND_FILL = Family("behind_fill", "committed batches leave a pipe as new product")


def add_allotted_totals(builder: AggregateBuilder) -> None:
    model, junctions = builder.model, builder.capacity.topology.junctions
    owned = defaultdict[tuple[str, str, str], list[Expr]](list)  # by pipe, taker and product
    new = defaultdict[tuple[str, str], list[Expr]](list)  # by pipe and product
    for batch in builder.capacity.tracked:
        got, entered = (defaultdict[str, list[Expr]](list) for _ in range(2))
        # What is committed below the head of the network may be product of an earlier pipe's first fill.
        is_new = not any(
            leg.parcels or (leg.committed and junctions[leg.pipe.source].arriving) for leg in batch.legs.values()
        )
        for name, leg in batch.legs.items():
            taken = []
            for taker in [*[TANKS] * leg.to_tank, *leg.to_pipes]:
                taken.append(model.variables(TAKEN, (batch.name, name, *_label(taker))))
                owned[name, taker, batch.product].append(taken[-1])
                (got[leg.pipe.target] if taker == TANKS else entered[taker]).append(taken[-1])
            most = sum(each.volume.high for each in leg.pipe.commitments if each.name == batch.name) / builder.unit
            most += sum(volume for _, volume in leg.parcels)
            model.require(HELD, (batch.name, name), total(taken) - total(entered[name]) <= most)
            new[name, batch.product] += taken if is_new else []
        add_volumes(model, batch, {node: total(each) for node, each in got.items()}, builder.unit)
    for (name, taker, product), flows in owned.items():
        node, at = builder.network.pipes[name].target, builder.products.index(product)
        passing = {each.name: builder.nodes[node].passing[name, each.name] for each in junctions[node].leaving}
        volume = builder.pipes[name].outflow.leaving - total(passing.values()) if taker == TANKS else passing[taker]
        model.require(OF_PRODUCT, (name, *_label(taker), product), total(flows) <= volume[at])
    for (name, product), flows in new.items():
        new_out = builder.pipes[name].outflow.new_out[builder.products.index(product)]
        model.require(BEHIND_FILL, (name, product), total(flows) <= new_out, where=bool(flows))


def _label(taker: str) -> tuple[str, ...]:
    return ("tank",) if taker == TANKS else ("pipe", taker)
