"""Compiles a kernel to machine code with LLVM, and keeps that on disk for the next process.

Numba would take much the same source, but it optimises each function again in every caller: it needs about ten times as
long, and a first solve would wait for that.
"""

import ctypes
import inspect
import os
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from pnetc.planning.annealing.kernels.memory import Layout, Tables
from pnetc.planning.annealing.kernels.translate import Translation
from pnetc.planning.annealing.kernels.values import Pointer
from pnetc.solvers.folders import draft_in, require_writable, user_cache


class MachineCode:
    """A kernel that takes its tables and whole numbers, and gives one. A call releases the GIL."""

    def __init__(self, kernel: Callable[..., int], layout: Layout, compiled: Callable[[], bytes] | None = None) -> None:
        """`compiled` gives the `code` of a like object from elsewhere, if none is on disk."""
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        target, count = llvm.Target.from_triple(llvm.get_process_triple()), kernel.__code__.co_argcount - 1
        processor = {"cpu": llvm.get_host_cpu_name(), "features": _features()}
        relocation = "static" if target.name.startswith("x86") else "default"  # as LLVM's loader needs it
        machine = target.create_target_machine(**processor, reloc=relocation, codemodel="jitdefault", jit=True)
        path = _cache_path(kernel, f"{llvmlite.__version__} {target.triple} {processor}")
        code = _read(path) if path else None
        if code is None:
            code = compiled() if compiled else _compile(kernel, layout, count, machine)
            if path:
                _write(path, code)
        self.code = code
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        signature = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, *[ctypes.c_int64] * count)
        self._function = signature(self._engine.get_function_address(kernel.__name__))

    def __call__(self, tables: Tables, *numbers: int) -> int:
        return int(self._function(tables.address, *numbers))


def _features() -> str:
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:  # not every system tells
        return ""


def _compile(kernel: Callable[..., int], layout: Layout, count: int, machine: Any) -> bytes:
    translation = Translation(layout)
    translation.function(kernel, [Pointer("memory"), *[int] * count])[0].linkage = ""
    module = llvm.parse_assembly(str(translation.module))
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_vectorization = tuning.loop_unrolling = False  # the loops are short
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))


def _cache_path(kernel: Callable[..., int], machine: str) -> Path | None:
    """The name stands for all the source that the code comes from."""
    folder = Path(inspect.getfile(kernel)).parent
    sources = [*sorted(folder.glob("*.py")), *sorted(Path(__file__).parent.glob("*.py"))]
    digest = sha256(b"".join([machine.encode(), *(file.read_bytes() for file in sources)])).hexdigest()
    cache = code_cache(folder)
    return cache / f"{kernel.__name__}-{digest[:16]}.o" if cache else None


def code_cache(sources: Path) -> Path | None:
    """The first that takes files, of the folder that the user chose, the one beside the sources, and the user's."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")  # the name under which it was released
    for folder in [*([Path(chosen)] if chosen else []), sources / "__pycache__", user_cache() / "kernels"]:
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            require_writable(folder)
            return folder
    return None


def _read(path: Path) -> bytes | None:
    with suppress(OSError):
        content = path.read_bytes()
        if sha256(content[32:]).digest() == content[:32]:
            return content[32:]
    return None


def _write(path: Path, code: bytes) -> None:
    """Where that fails, each process compiles for itself."""
    draft = draft_in(path.parent)
    with suppress(OSError):
        try:
            draft.write_bytes(sha256(code).digest() + code)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
