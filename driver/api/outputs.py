"""Output files, written whole or not at all, at exactly the path given."""

import codecs
import errno
import json
import os
import shutil
import stat
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias, cast

from pnetc.grammar.diagnostics import InputError, Span
from pnetc.solvers.folders import draft_in, require_writable

Content: TypeAlias = bytes | Callable[[BinaryIO], object]  # or a function that writes it

WINDOWS = sys.platform == "win32"

_TRIES, _PAUSE_SECONDS = 10, 0.05  # a virus scanner or an indexer holds a file for a moment


class InUse(PermissionError):
    """Another program has the file open, so Windows will not replace it."""


def check_paths(paths: Iterable[str], inputs: Iterable[str] = ()) -> None:
    """Refuse, before any long work, a path that cannot be written, is given twice, or names an input."""
    sources = [name for name in inputs if os.path.exists(name)]  # noqa: PTH110 - never raises
    taken: set[Path] = set()
    for path in paths:
        with _blaming(path):
            _check_writable(path)
            if is_stream(path):
                continue
            target = _target(path)
            if target.exists() and any(map(target.samefile, sources)):
                raise InputError.at(Span(path), "this file is an input, so it will not be overwritten")
            if target in taken:
                raise InputError.at(Span(path), "two outputs would be written to this one file")
            taken.add(target)


def write_outputs(contents: Mapping[str, Content]) -> None:
    """Every file is written beside its target first, so that a failure leaves all the targets as they were."""
    check_paths(contents)
    with ExitStack() as cleanup:
        commits = {}
        for path, content in contents.items():
            with _blaming(path):
                stage = _stage_for_stream if is_stream(path) else _stage_for_file
                commits[path] = stage(path, content, cleanup)
        order = sorted(commits, key=is_stream, reverse=True)  # what went to a stream cannot be taken back
        for path in order:
            with _blaming(path):
                if path != order[-1] and not is_stream(path):
                    cleanup.enter_context(_restoring(_target(path)))
                commits[path]()


def text_bytes(text: str) -> bytes:
    """UTF-8, also of text that holds a file name in some other encoding."""
    return text.encode(errors="backslashreplace")


def csv_bytes(text: str) -> bytes:
    """Excel reads UTF-8 only after a byte order mark."""
    return codecs.BOM_UTF8 + text_bytes(text)


def json_text(document: object) -> str:
    return json.dumps(document, ensure_ascii=False, indent=1, allow_nan=False) + "\n"


def is_stream(path: str) -> bool:
    """Devices, pipes and open descriptors can be written to, but not replaced."""
    place = Path(path).absolute()
    if place in (Path("/dev/stdout"), Path("/dev/stderr")) or place.parent in (Path("/dev/fd"), Path("/proc/self/fd")):
        return True
    with suppress(OSError):
        return place.exists() and not place.is_file() and not place.is_dir()
    return False


def _target(path: str) -> Path:
    return Path(os.path.realpath(path))


def _check_writable(path: str) -> None:
    if not path:
        raise InputError.at(None, "the name of an output file is empty")
    if path.endswith(("/", os.sep)) or Path(path).is_dir():
        raise IsADirectoryError(errno.EISDIR, "it is a folder")
    with suppress(FileNotFoundError):
        mode = Path(path).stat().st_mode
        if not os.access(path, os.W_OK) or not mode & 0o222:
            raise PermissionError(errno.EACCES, "it is read-only")
    if not is_stream(path):
        folder = _target(path).parent
        if not folder.is_dir():
            raise FileNotFoundError(errno.ENOENT, f"the folder {folder} does not exist")
        require_writable(folder)
        if WINDOWS and _target(path).exists():  # it refuses even the name that a file has, if a program has that open
            _replace(_target(path), _target(path))


def _stage_for_file(path: str, content: Content, cleanup: ExitStack) -> Callable[[], object]:
    target = _target(path)
    draft = draft_in(target.parent)
    cleanup.callback(draft.unlink, missing_ok=True)
    with draft.open("xb") as stream:
        if target.exists():
            _copy_permissions(target, draft)
        _fill(stream, content)
        stream.flush()
        os.fsync(stream.fileno())
    return lambda: _replace(draft, target)


def _stage_for_stream(path: str, content: Content, cleanup: ExitStack) -> Callable[[], object]:
    draft = cast(BinaryIO, cleanup.enter_context(tempfile.TemporaryFile()))  # noqa: SIM115
    _fill(draft, content)

    def commit() -> None:
        draft.seek(0)
        with Path(path).open("ab") as stream:
            shutil.copyfileobj(draft, stream)

    return commit


def _fill(stream: BinaryIO, content: Content) -> None:
    if isinstance(content, bytes):
        stream.write(content)
    else:
        content(stream)


def _copy_permissions(old: Path, new: Path) -> None:
    status = old.stat()
    if hasattr(os, "chown"):
        for owner in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):  # only root may give a file away
                os.chown(new, *owner)
    with suppress(OSError):  # some network drives have no modes
        new.chmod(stat.S_IMODE(status.st_mode))


@contextmanager
def _restoring(target: Path) -> Iterator[None]:
    """If the block fails, the file is afterwards as it was before."""
    existed, kept = target.exists(), draft_in(target.parent)
    try:
        if existed:
            try:
                kept.hardlink_to(target)
            except OSError:  # not every drive has links
                shutil.copy2(target, kept)
        try:
            yield
        except BaseException:
            with suppress(OSError):
                _replace(kept, target) if existed else target.unlink()
            raise
    finally:
        with suppress(OSError):
            kept.unlink()


def _replace(source: Path, target: Path) -> Path:
    for _ in range(_TRIES):
        try:
            return source.replace(target)
        except PermissionError:
            if not WINDOWS:
                raise
            time.sleep(_PAUSE_SECONDS)
    raise InUse(errno.EACCES, "another program has it open; close it there")


@contextmanager
def _blaming(path: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError.at(Span(path), f"cannot write this file: {error.strerror or error}") from error
