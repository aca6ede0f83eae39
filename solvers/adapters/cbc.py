"""CBC, through python-mip.

CBC gives the values of a solution only when it ends. Its progress callback, which python-mip does not wrap, reports
costs and bounds meanwhile, and is how it is told to end.
"""

import ctypes
import re
import time
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from itertools import product
from math import inf
from pathlib import Path
from typing import Any

import mip
import numpy as np
from mip.cbc import cbclib, ffi

from pnetc.compiler.formats.names import short_names
from pnetc.compiler.formats.portable import portable
from pnetc.compiler.formats.python_mip import MipModel, build_mip, mip_values
from pnetc.solvers import SolverError
from pnetc.solvers.adapters import Answer, Caller, OptionNames, SolverRequest, rejected_option, with_margin
from pnetc.solvers.processes.child import LOG_NAME, WINDOWS

ffi.cdef("""
    typedef struct {
        int size, kind;
        double seconds, objective, bound, gap;
        int nodes, has_solution, has_bound;
    } Progress;
    void Cbc_setProgressCallback(void *model, int (*callback)(void *, const Progress *, void *), void *data);
""")

OPTIONS = OptionNames("seconds", "ratioGap", "threads", "randomCbcSeed", "maxNodes")

_FINAL = 3  # the kind of the last progress event
_Status = mip.OptimizationStatus
_UNKNOWN_OPTION = re.compile(r"Unrecognized parameter|(Multiple|Short|No) match|Unable to open")
_BAD_VALUE = re.compile(r"Illegal|valid range|because of the error in")
# python-mip sets these anew as it solves, so they have to go through it. CBC takes a name down to its first part.
_OVERRIDDEN = ("ratio|Gap", "allow|ableGap", "sec|onds", "maxN|odes", "randomC|bcSeed", "integerT|olerance", "thread|s")


def solve(request: SolverRequest, caller: Caller) -> Answer:
    for name, value in request.raw.items():
        _require_option(name, value, caller.folder / LOG_NAME)
    model = build_mip(portable(request.problem, short_names(request.problem)))
    ours = replace(request, seed=request.seed + 1, raw={})  # a seed of 0 asks for the time of day
    given = _overridden({**ours.options(OPTIONS, None), **request.raw})
    _configure(model, request, given)
    seconds = min(with_margin(caller.seconds) or inf, given["seconds"] if given.get("seconds", -1) >= 0 else inf)
    deadline = time.monotonic() + seconds

    def cut_off() -> bool:
        """CBC then drops its open nodes, and can take that for a proof or a bound."""
        return caller.stopped or time.monotonic() >= deadline

    @ffi.callback("int(void *, const Progress *, void *)")  # type: ignore[untyped-decorator]
    def on_progress(_model: Any, progress: Any, _data: Any) -> bool:
        if progress.has_solution:
            caller.report_objective(progress.objective)
        if progress.has_bound and progress.kind != _FINAL and not cut_off():
            caller.report_bound(progress.bound)
        return caller.stopped

    cbclib.Cbc_setProgressCallback(model.solver._model, on_progress, ffi.NULL)
    status = model.optimize(max_seconds=seconds, max_nodes=int(given.get("maxNodes", mip.INT_MAX)))
    return _answer(model, request, status, cut_off())


def _overridden(raw: Mapping[str, str]) -> dict[str, float]:
    """The values of those among the options, by their full names."""
    given = {}
    for (name, value), spelling in product(raw.items(), _OVERRIDDEN):
        word, (least, rest) = name.lstrip("-").lower(), spelling.split("|")
        if len(word) >= len(least) and (least + rest).lower().startswith(word):
            try:
                given[least + rest] = float(value)
            except ValueError:
                raise rejected_option("cbc", name, value, known=True) from None
    return given


def _configure(model: MipModel, request: SolverRequest, given: Mapping[str, float]) -> None:
    model.max_mip_gap = given["ratioGap"]
    model.max_mip_gap_abs = given.get("allowableGap", model.max_mip_gap_abs)
    model.integer_tol = given.get("integerTolerance", model.integer_tol)
    model.seed = int(given["randomCbcSeed"])
    threads = int(given["threads"])
    model.threads = threads if threads > 1 else 0  # with 1, CBC still starts its threaded search
    for name, value in {"timeMode": "elapsed", "progressInterval": "0.05", **request.raw}.items():
        _set(model, name, value)
    if request.start is not None and request.has_integers:
        known = np.flatnonzero(request.problem.integer & ~np.isnan(request.start)).tolist()
        if known:
            model.start = [(model.vars[column], float(request.start[column])) for column in known]


def _answer(model: MipModel, request: SolverRequest, status: Any, cut_off: bool) -> Answer:
    if status == _Status.ERROR:
        raise SolverError("cbc gave up because of numerical difficulties")
    values = mip_values(model, request.problem)
    if status in (_Status.INFEASIBLE, _Status.INT_INFEASIBLE, _Status.UNBOUNDED):
        return Answer("limit" if cut_off else "unbounded" if status == _Status.UNBOUNDED else "infeasible")
    if status == _Status.OPTIMAL and not cut_off:
        return Answer("optimal", values, model.objective_bound)
    return Answer("limit", values)  # after a stop at the root, CBC's last bound is merely its best cost


def _set(model: MipModel, name: str, value: str) -> None:
    cbclib.Cbc_setParam(model.solver._model, name.lstrip("-").encode(), value.encode())


@cache
def _require_option(name: str, value: str, log: Path) -> None:
    """CBC looks at options only as it solves, and merely prints its complaints. So try each on a tiny model."""
    model = mip.Model(solver_name="CBC")
    model.verbose = 0
    model.add_constr(2 * model.add_var(var_type=mip.INTEGER, obj=1) + 3 * model.add_var(obj=5) >= 1)
    _set(model, name, value)
    complaints = _printed_by_solving(model, log)
    if not name.lstrip("-") or _UNKNOWN_OPTION.search(complaints) or _BAD_VALUE.search(complaints):
        raise rejected_option("cbc", name, value, known=bool(_BAD_VALUE.search(complaints)))


def _printed_by_solving(model: MipModel, log: Path) -> str:
    with log.open("rb") as printed:
        _flush()
        printed.read()
        model.optimize()
        _flush()
        return printed.read().decode(errors="replace")


def _flush() -> None:
    """On Windows, CBC may be built with either C runtime, and each has its own buffers."""
    for runtime in ("msvcrt", "ucrtbase") if WINDOWS else (None,):
        ctypes.CDLL(runtime).fflush(None)
