"""Dependency files for Make and Ninja."""

import os
import re
from collections.abc import Iterable
from typing import Annotated

import typer

from pnetc.grammar.diagnostics import InputError, Span

DepfileFlag = Annotated[
    str | None, typer.Option(metavar="FILE", help="List the files that were read, for Make and Ninja.")
]


def render_depfile(targets: Iterable[str], sources: Iterable[str]) -> bytes:
    """Every source after the first also gets an empty rule, so that Make goes on once it has been deleted."""
    needed = [_escaped(source) for source in dict.fromkeys(sources)]
    rule = f"{' '.join(_as_target(_escaped(target)) for target in targets)}: {' '.join(needed)}\n"
    return os.fsencode(rule + "".join(f"{_as_target(source)}:\n" for source in needed[1:]))


def _escaped(path: str) -> str:
    if re.search(r"[\n\r\t;=|]", path):
        raise InputError.at(Span(path), "Make cannot name this file in a depfile", "rename it without ; = | or tabs")
    return re.sub(r"(\\*)([ #:])", r"\1\1\\\2", path).replace("$", "$$")


def _as_target(name: str) -> str:
    return name.replace("%", "\\%")
