"""The state of a flow, which an unused run keeps.

on[k] <= state[k] <= on[k] + 1 - exists[k],   |state[k] - state[k-1]| <= exists[k]
"""

from pnetc.compiler.ir import Expr, Family
from pnetc.compiler.runs.builder import ModelBuilder

STATE = Family("state", "a pipe moved, or a tank received, in the last run that took place", "number")
KEEPS_STATE = Family("keeps_state", "a run that takes place sets a flow's state, and an unused one keeps it")


def add_state(builder: ModelBuilder, label: tuple[str, ...], on: Expr, at_first: bool) -> tuple[Expr, Expr]:
    """By run: the state after it, and the state before it."""
    model, index, exists = builder.model, (*label, builder.runs), builder.exists
    state = model.variables(STATE, index, upper=1.0)
    before = state.shift(at_first, run=1)
    model.require(KEEPS_STATE, ("on", *index), state >= on)
    model.require(KEEPS_STATE, ("off", *index), state <= on + 1 - exists)
    model.require(KEEPS_STATE, ("kept_off", *index), state - before <= exists)
    model.require(KEEPS_STATE, ("kept_on", *index), before - state <= exists)
    return state, before
