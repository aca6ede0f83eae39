"""A plan as it is typed, without the repair of rounded figures that `verify` adds."""

from pnetc.schedule.files.plan.reader import schedule_of, typed_rows


def read_plan(network, path, *, tolerance=None, reading=None, relift=False):
    """The schedule, and the rows that cannot happen as written."""
    return schedule_of(network, typed_rows(network, path, tolerance, reading, relift)[0], tolerance)
