"""The error for a wrong argument, which the command reports under the name of its flag."""

from collections.abc import Collection


class OptionError(ValueError):
    def __init__(self, option: str, problem: str) -> None:
        super().__init__(option, problem)
        self.option = option
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.option}: {self.problem}"


def require_choice(option: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise OptionError(option, f"`{value}` is not one of {', '.join(choices)}")


def require_within(option: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:  # NaN fails too
        limits = f"{least} or more" if most == float("inf") else f"from {least} to {most}"
        raise OptionError(option, f"must be {limits}, not {value}")
