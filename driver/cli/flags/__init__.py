"""Flags that several commands share. Each group is a dataclass, with fields named as the API's arguments."""

import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from typing import Annotated, Any, TypeVar

import typer

JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON in place of text.")]
DepfileFlag = Annotated[
    str | None, typer.Option(metavar="FILE", help="List the files that were read, for Make and Ninja.")
]

Returned = TypeVar("Returned")


def with_groups(command: Callable[..., Returned]) -> Callable[..., Returned]:
    """The same command, with each parameter whose type is a dataclass spread into its fields, as Typer needs."""
    flat: list[inspect.Parameter] = []
    groups: dict[str, tuple[Any, list[str]]] = {}
    for name, parameter in inspect.signature(command).parameters.items():
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
            fields = inspect.signature(parameter.annotation).parameters
            groups[name] = (parameter.annotation, list(fields))
            flat += fields.values()
        else:
            flat.append(parameter)

    def run(**values: Any) -> Returned:
        for name, (group, fields) in groups.items():
            values[name] = group(**{field: values.pop(field) for field in fields})
        return command(**values)

    keywords = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in flat]
    run.__dict__["__signature__"] = inspect.Signature(keywords)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    run.__doc__ = command.__doc__
    return run
