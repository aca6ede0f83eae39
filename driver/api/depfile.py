"""Dependency files for Make and Ninja."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from pnetc.api import outputs
from pnetc.api.arguments import OnNote
from pnetc.grammar.diagnostics import Diagnostic, InputError, Span
from pnetc.network.reading.sources import NO_FILE

_SPLITS_FOR_NINJA = re.compile(r"""['"&^`*?<>]""")  # and it knows no escape for them


def render_depfile(path: str, targets: Iterable[str], sources: Iterable[str], on_note: OnNote) -> bytes:
    """Every source after the first also gets an empty rule, so that Make goes on once it has been deleted."""
    sources = (source for source in sources if source != NO_FILE)
    needed = [_escaped(_whole_for_ninja(source, Path(path).parent, on_note)) for source in dict.fromkeys(sources)]
    rule = f"{' '.join(_as_target(_escaped(target)) for target in targets)}: {' '.join(needed)}\n"
    return os.fsencode(rule + "".join(f"{_as_target(source)}:\n" for source in needed[1:]))


def _whole_for_ninja(source: str, folder: Path, on_note: OnNote) -> str:
    """Its own name if that will do; or else its path from here; or else that of a link to it, made in the folder."""
    found = _SPLITS_FOR_NINJA.search(source)
    if not found:
        return source
    with suppress(OSError, ValueError):  # another drive, or one without links
        near = os.path.relpath(source)
        if not _SPLITS_FOR_NINJA.search(near) and Path(near).exists() and Path(near).samefile(source):
            return near
        way = os.path.relpath(os.path.realpath(Path(source).parent), os.path.realpath(folder))
        target = Path(way, Path(source).name)
        link = Path(os.path.relpath(folder), f".pnetc-{sha256(os.fsencode(target)).hexdigest()[:12]}.link")
        if not outputs.WINDOWS and not _SPLITS_FOR_NINJA.search(str(link)):  # Ninja would watch the link
            with suppress(FileExistsError):
                link.symlink_to(target)
            if link.samefile(source):
                return str(link)
    message = f"Ninja may split this name at `{found[0]}`, and then rebuilds every time"
    on_note(Diagnostic(message, Span(source), "rename the file; Make is not affected", severity="warning"))
    return source


def _escaped(path: str) -> str:
    if re.search(r"[\n\r\t;=|]", path):
        raise InputError.at(Span(path), "Make cannot name this file in a depfile", "rename it without ; = | or tabs")
    return re.sub(r"(\\*)([ #:])", r"\1\1\\\2", path).replace("$", "$$")


def _as_target(name: str) -> str:
    return name.replace("%", "\\%")
