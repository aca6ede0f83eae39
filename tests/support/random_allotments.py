"""Seeded plans on small networks whose batches have allotments that the plan keeps."""

from dataclasses import replace
from itertools import accumulate, count, groupby, pairwise, permutations
from random import Random

from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.network.loader import loads
from pnetc.network.model import Allotment, Commitment, Parcel, Range
from pnetc.network.time.window import Window
from pnetc.schedule.model import Schedule
from pnetc.schedule.replay import replay
from support.random_runs import SHAPES, random_plan, random_schedule


def plan_with_allotments(seed, runs=3):
    """The replay of a valid plan in which some node takes a batch that has allotments."""
    plans = (_draw(drawn, runs) for drawn in count(seed, 60_000))
    plans = (plan for plan in plans if _delivers(plan, further_down=seed % 3 != 2))
    return next(plan for plan in plans if may_be_odd(seed) or not _is_odd(plan))


def may_be_odd(seed):
    """Whether a batch may be pooled with another stream, or be committed to a pipe into which it also passes."""
    return seed % 4 == 3


def _delivers(plan, further_down):
    legs = [(batch.name, leg) for batch in Capacity(plan.network).tracked for leg in batch.legs.values()]
    places = {(name, leg.pipe.target) for name, leg in legs if not further_down or (leg.passed_on and not leg.parcels)}
    return any(each.received and (each.allotment.batch, each.allotment.node) in places for each in plan.allotments)


def _is_odd(plan):
    network, tracked = plan.network, Capacity(plan.network).tracked
    for piece in plan.slices:
        arrivals = [(network.pipes[name].target, left) for name, (_, _, left) in piece.flows.items()]
        onward = {(network.pipes[name].source, entered.product) for name, (_, entered, _) in piece.flows.items()}
        for (node, left), (other_node, other) in permutations(arrivals, 2):
            pooled = (node, left.product) == (other_node, other.product) and (node, left.product) in onward
            if pooled and any(batch.name == left.batch for batch in tracked):
                return True
    return any(leg.committed and leg.passed_on for batch in tracked for leg in batch.legs.values())


def _draw(seed, runs):
    random = Random(f"allotments {seed}")
    plan = random_plan(seed, runs, rarity=3) if seed % 3 == 2 else _busy_plan(runs, random)
    plan = replay(plan.network, plan.schedule.without_names())
    for number in range(8):
        if len({each.batch for each in plan.network.allotments}) < 3:
            plan = _with_batch(plan, f"N{number % 3}", random) or plan
    for name in [name for name, pipe in plan.network.pipes.items() if pipe.commitments]:
        for fields in random.sample(_promises(plan, name, random), 3):
            pipes = {**plan.network.pipes, name: replace(plan.network.pipes[name], **fields)}
            stricter = replay(replace(plan.network, pipes=pipes), plan.schedule)
            plan = stricter if stricter.valid else plan
    return plan


def _busy_plan(runs, random):
    """With short pipes and few rules, so that batches get far."""
    pipes, line = random.choice([*SHAPES[1:], (["AB", "AC", "BC", "CD"], []), (["AC", "BC", "CD", "CE"], [])])
    products = random.choice(["x", "xy", "xy"])
    text = [f"horizon {{ length = 40 h; runs = {runs}; run_cost = 3 USD }}", f"product {', '.join(products)}"]
    for node in sorted(set("".join(pipes))):
        head, end = (all(node != pipe[side] for pipe in pipes) for side in (1, 0))
        mode = "send" if head else "receive" if end else random.choice(["receive", "receive", "both"])
        boost = f"; boost = {random.choice(['true', 'false'])}" if mode == "both" and not head else ""
        text.append(f"node {node} {{ tank {', '.join(products)} {{ mode = {mode}; stock = 200 m3 }}{boost} }}")
    for name in pipes:
        fill = ", ".join(f"{random.uniform(2, 5):.2f} m3 of {random.choice(products)}" for _ in range(2))
        settings = f"fill = {fill}; rate = 0.3 m3/h..3 m3/h; pumping = 0.5 USD/m3; min_batch = 1 m3"
        text.append(f"pipe {name}: {name[0]} -> {name[1]} {{ {settings} }}")
    if line and len({pipe[1] for pipe in pipes}) == len(pipes) and random.random() < 0.4:
        text.append(f"line L {{ pipes = {', '.join(line)} }}")
    network = loads("\n".join(text), "busy.pnet")
    plans = (replay(network, random_schedule(network, random.random(), tries=20)) for _ in range(3))
    return max(plans, key=lambda plan: sum(len(step.pumps) for step in plan.schedule.steps))


def _promises(plan, pipe, random):
    """Settings that bear on a pipe's committed batches. The plan may not keep them."""
    entered = [each for each in plan.batches if each.pipe == pipe and each.start is not None]
    committed = {each.name for each in plan.network.pipes[pipe].commitments}
    order = tuple(dict.fromkeys(each.name for each in entered if each.name in committed))
    return [
        {"sequence": order[: random.randint(1, 3)]},
        {"other_batches": False},
        {"open_kind": random.choice(["committed", "other"]), "open_batch": 20.0},
        {"cycle": tuple(random.sample(plan.network.products, len(plan.network.products)))},
    ]


def _with_batch(plan, name, random):
    """A name that is in use gets one more piece. None if the plan would not be valid."""
    network, schedule = plan.network, plan.schedule
    pipe = random.choice([*network.pipes.values(), next(iter(network.pipes.values()))])
    if random.random() < 0.35:
        pipe, product = _named_in_fill(pipe, name, random)
    else:
        pipe, product, schedule = _committed(pipe, name, schedule, random)
    pipes = {**network.pipes, pipe.name: pipe}
    named = [each for one in pipes.values() for each in one.commitments if each.name == name]
    held = [each for one in pipes.values() for each in one.fill if each.batch == name]
    if product is None or len(named) > 1 or any(each.product != product for each in (*named, *held)):
        return None
    nodes = [node.name for node in network.nodes.values() if product in node.tanks and random.random() < 0.7]
    others, always = [each for each in network.allotments if each.batch != name], Window(0.0, network.horizon.length)
    free = [Allotment(name, product, node, Range(0.0, 1000.0), always) for node in nodes]
    network = replace(network, pipes=pipes, allotments=(*others, *free))
    if not (free and (tried := replay(network, schedule)).valid):
        return None
    planted = replay(replace(network, allotments=(*others, *(_around(each, tried, random) for each in free))), schedule)
    return planted if planted.valid else None


def _named_in_fill(pipe, name, random):
    at = random.randrange(len(pipe.fill))
    if (parcel := pipe.fill[at]).batch:
        return pipe, None
    cuts = [0.0, random.choice([0.0, random.uniform(0.1, 0.4)]), random.choice([1.0, random.uniform(0.6, 0.9)]), 1.0]
    parts = zip(pairwise(cuts), (None, name, None), strict=True)
    parcels = [Parcel(parcel.product, parcel.volume * (b - a), batch) for (a, b), batch in parts if b > a]
    return replace(pipe, fill=(*pipe.fill[:at], *parcels, *pipe.fill[at + 1 :])), parcel.product


def _committed(pipe, name, schedule, random):
    """It starts and ends with a parcel, or inside one."""
    parcels = [
        parcel for step in schedule.steps for pump in step.pumps if pump.pipe == pipe.name for parcel in pump.parcels
    ]
    if not parcels or any(batch.name == name for batch in pipe.commitments):
        return pipe, None, schedule
    spans = zip(parcels, pairwise([0.0, *accumulate(parcel.volume for parcel in parcels)]), strict=True)
    taken = {batch.name for batch in pipe.commitments}
    stretches = groupby(spans, lambda each: None if each[0].batch in taken else each[0].product)
    if not (free := [(product, [span for _, span in same]) for product, same in stretches if product]):
        return pipe, None, schedule
    product, spans = random.choice(free)
    cuts = sorted({*(end for span in spans for end in span), *(random.uniform(*span) for span in spans)})
    start, end = (cuts[0], cuts[-1]) if random.random() < 0.4 else sorted(random.sample(cuts, 2))
    size, segregated = end - start, random.random() < 0.5
    volume = random.choice(
        [Range(size, size), Range(size * 0.8, size * 1.3), Range(size * (not segregated), size * 1.2)]
    )
    batch = Commitment(name, product, volume, Window(0.0, schedule.makespan), segregated)
    entered, steps = 0.0, []
    for step in schedule.steps:
        pumps = []
        for pump in step.pumps:
            parcels = []
            for parcel in pump.parcels if pump.pipe == pipe.name else ():
                first, entered = entered, entered + parcel.volume
                cuts = [first, *(cut for cut in (start, end) if first < cut < entered), entered]
                parcels += [
                    Parcel(parcel.product, b - a, name if start <= a < end else parcel.batch) for a, b in pairwise(cuts)
                ]
            pumps.append(replace(pump, parcels=tuple(parcels)) if parcels else pump)
        steps.append(replace(step, pumps=tuple(pumps)))
    return replace(pipe, commitments=(*pipe.commitments, batch)), product, Schedule(tuple(steps))


def _around(allotment, plan, random):
    own = [each for each in plan.deliveries if (each.batch, each.node) == (allotment.batch, allotment.node)]
    taken, horizon, kind = sum(each.volume for each in own), allotment.during.end, random.randrange(4)
    if own and random.random() < 0.5:
        early, late = (random.choice([0.0, random.uniform(0.3, 3)]) for _ in range(2))
        during = Window(max(0.0, own[0].start - early), min(horizon, max(each.end for each in own) + late))
        allotment = replace(allotment, during=during)
    if kind == 0:
        wanted = taken + random.choice([0.0, random.uniform(1, 6)])
        return replace(allotment, volume=Range(wanted, wanted), shortage=random.uniform(2, 30))
    return replace(allotment, volume=Range(taken * 0.7, taken * 1.2) if kind == 1 else Range(taken, taken))
