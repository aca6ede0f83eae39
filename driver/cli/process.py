"""Settings that suit a process of pnetc's own, and that a program which imports pnetc must not get."""

import atexit
import gc
import os


def tune() -> None:
    # pnetc multiplies no matrices, and OpenBLAS's idle threads would spin on every core as NumPy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Modules, syntax trees and networks live to the end, so searching them for garbage is wasted, at exit too.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
