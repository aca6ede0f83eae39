"""How a table is read: the limits, and the settings for what the file itself leaves open."""

from dataclasses import dataclass
from typing import Literal

MAX_ROWS = 200_000  # of all the tables of a network together
HEADER_SEARCH = 100  # rows in which a header is looked for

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
