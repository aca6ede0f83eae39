"""Write a model as MPS or LP. The same model always gives the same bytes."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import IO, Literal
from zlib import DEFLATED, MAX_WBITS, compressobj

from pnetc.compiler.formats.comments import comments
from pnetc.compiler.formats.lp import lp_text
from pnetc.compiler.formats.mps import mps_text
from pnetc.compiler.formats.names import ModelNames, NameStyle, model_names
from pnetc.compiler.formats.portable import portable
from pnetc.compiler.ir import Model, Problem

ModelFormat = Literal["mps", "lp"]

_GZIP_LEVEL = 3  # higher levels take several times as long and gain little on this text
_GZIP_WRAPPER = 16  # added to zlib's window size; the header then holds no name and no time


def write_model(
    model: Model,
    problem: Problem,
    stream: IO[bytes],
    format: ModelFormat,
    names: NameStyle = "readable",
    *,
    compress: bool = False,
    header: Iterable[str] = (),
) -> None:
    text = chain([comments(header, format)], model_text(problem, model_names(model, problem, names), format))
    stream.writelines(gzipped(text) if compress else text)


def model_text(problem: Problem, names: ModelNames, format: ModelFormat) -> Iterator[bytes]:
    return {"mps": mps_text, "lp": lp_text}[format](portable(problem, names))


def gzipped(text: Iterable[bytes]) -> Iterator[bytes]:
    compressor = compressobj(_GZIP_LEVEL, DEFLATED, MAX_WBITS + _GZIP_WRAPPER)
    yield from map(compressor.compress, text)
    yield compressor.flush()
