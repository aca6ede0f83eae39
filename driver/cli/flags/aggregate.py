"""What the commands that take `--aggregate` share."""

from pnetc.api.arguments import OptionError


def refuse_with_aggregate(formulation: str | None = None, **given: object) -> None:
    """These flags shape or read a schedule, which an aggregate plan is not."""
    for option, value in {"formulation": None if formulation == "tight" else formulation, **given}.items():
        if value is not None and value is not False:
            raise OptionError(option, "cannot go with {other}", "aggregate")
