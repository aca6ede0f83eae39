"""Flags that several commands share. Each group is a dataclass, with fields named as the API's arguments."""

from typing import Annotated, Any

import typer


def flag(usage: str, help: str, **more: Any) -> Any:
    """`usage` has its names, and then a word for its value if the type does not tell: `-o --output FILE`."""
    names = usage.split()
    metavar = None if names[-1].startswith("-") else names.pop()
    return typer.Option(*names, metavar=metavar, help=help, **more)


def argument(metavar: str, help: str) -> Any:
    return typer.Argument(metavar=metavar, help=help, show_default=False)


JsonFlag = Annotated[bool, flag("--json", "Print JSON in place of text.")]
DepfileFlag = Annotated[str | None, flag("--depfile FILE", "List the files that were read, for Make and Ninja.")]
