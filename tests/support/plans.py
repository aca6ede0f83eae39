"""A plan as it is typed, without the mending of rounded figures that `verify` adds."""

from pnetc.schedule.files.plan.reader import read_plan_rows
from pnetc.schedule.files.plan.steps import schedule_of


def read_plan(network, path, *, tolerance=None, reading=None, relift=False):
    """The schedule, and the rows that cannot happen as written."""
    return schedule_of(network, read_plan_rows(network, path, tolerance, reading, relift)[0], tolerance)
