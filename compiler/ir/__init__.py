"""The constraint IR: arrays with meaning."""

from pnetc.compiler.ir.expression import ABSENT, Expr, Flags, Floats, Indices, concatenate, stack, total
from pnetc.compiler.ir.model import Block, Family, Index, Model, numbered
from pnetc.compiler.ir.problem import Problem

__all__ = [
    "ABSENT",
    "Block",
    "Expr",
    "Family",
    "Flags",
    "Floats",
    "Index",
    "Indices",
    "Model",
    "Problem",
    "concatenate",
    "numbered",
    "stack",
    "total",
]
