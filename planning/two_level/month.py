"""Solves a network that has too many dates or runs for any model with runs and slots: by annealing, and a bound."""

from concurrent.futures import Future, wait
from contextlib import suppress

from pnetc.compiler.runs.core.timeline import edges_of
from pnetc.compiler.runs.prepare.size import estimate_binaries
from pnetc.compiler.runs.spec import ModelSpec
from pnetc.network.deadline import OutOfTime, until
from pnetc.planning.annealing.runs.frozen_pumping import FrozenPumping
from pnetc.planning.annealing.runs.polish.finish import offer_with_lifts
from pnetc.planning.annealing.runs.search import BatchSearch
from pnetc.planning.helpers import Helpers
from pnetc.planning.loading import POLL_SECONDS
from pnetc.planning.two_level.outline import outline
from pnetc.planning.two_level.turns import keep_trying
from pnetc.planning.two_level.workshop import Workshop

MOST_EDGES, MOST_ROLLED = 10, 60  # the window edges and the runs up to which the two-level method is always tried
FEW_IN_A_RUN, FEW_IN_ALL = 36, 900  # binaries: a model that is small in spite of its edges


def is_month(shop: Workshop, shape: ModelSpec) -> bool:
    """`shape` has the given number of runs, or one."""
    start, size = shop.search.best, estimate_binaries(shop.capacity, shape)
    if max(shop.fixed_runs or 0, start.runs if start else 0, shop.frozen_runs) > MOST_ROLLED:
        return shop.fixed_runs is None or size > FEW_IN_ALL
    return len(edges_of(shop.network)) > MOST_EDGES and size > (FEW_IN_ALL if shop.fixed_runs else FEW_IN_A_RUN)


def solve_month(shop: Workshop, batches: BatchSearch, deadline: float, last_call: float) -> None:
    """For the shop's objective. The first thread works out the bound before it joins the others."""
    search, opening = shop.search, FrozenPumping.of(shop.network, shop.build.frozen)
    shop.deadline, shop.last_call = deadline, last_call
    if opening.broken and search.best is None:
        search.infeasible = True
        search.notes.append(f"The pumping that is frozen breaks a rule: {opening.broken[0].message}.")
        return

    def stop_on_failure(job: Future[None]) -> None:
        if job.exception():
            shop.halt.set()

    batches.prepare()
    last_bound = search.seconds + shop.remaining / 2  # a bound that takes longer to build gives way to annealing
    with Helpers(search.options.solver.threads, shop.halt.is_set) as pool:
        jobs = [pool.submit(keep_trying, shop, batches, None) for _ in range(search.options.solver.threads - 1)]
        try:
            for job in jobs:
                job.add_done_callback(stop_on_failure)
            search.report(f"bounding the {shop.objective}")
            with suppress(OutOfTime), until(lambda: shop.over or search.seconds > last_bound):
                outline(shop, guiding=False)
            keep_trying(shop, batches, None)
            while wait(jobs, POLL_SECONDS).not_done:  # on Windows, Ctrl-C does not end a wait
                pass
            for job in jobs:
                job.result()
        finally:
            shop.halt.set()
    if not (batches.began or batches.timed_out or search.infeasible):
        offer_with_lifts(search, opening)
