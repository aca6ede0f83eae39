"""`pnetc.fmt` and `pnetc.fmt_text`."""

from pnetc.api.arguments import FilePath, path_text, require_kind
from pnetc.api.outputs import text_bytes, write_outputs
from pnetc.grammar.formatter import format_source
from pnetc.network.reading.sources import read_source


def fmt(path: FilePath, *, check: bool = False) -> bool:
    """Format a file in place, unless `check`. Gives whether its text changes."""
    path = path_text("path", path)
    text = read_source(path)
    formatted = format_source(text, path)
    if formatted != text and not check:  # otherwise it is left untouched, so that Make rebuilds nothing
        write_outputs({path: text_bytes(formatted)})
    return formatted != text


def fmt_text(text: str, name: str = "<text>") -> str:
    """The formatted text. A syntax error cites `name` as its file."""
    require_kind("text", text, str, "text")
    return format_source(text, path_text("name", name))
