"""The settings that decide how a table is read, where the file itself leaves it open."""

from dataclasses import dataclass
from typing import Literal

DecimalMark = Literal["point", "comma"]
DateOrder = Literal["dmy", "mdy"]


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """How to read a CSV file or workbook. Whatever is None is found from the file."""

    sheet: str | None = None
    header: int | None = None  # the header's row, from 1
    separator: str | None = None  # one character, or `tab`
    encoding: str | None = None
    decimal: DecimalMark | None = None
    dates: DateOrder | None = None
    by_flags: bool = False  # the user gives these on the command line, not in a `table` block

    def spelled(self, setting: str, value: str) -> str:
        """A setting as the user would write it, for a hint."""
        return f"`--{setting} {value}`" if self.by_flags else f"`{setting} = {value}`"
