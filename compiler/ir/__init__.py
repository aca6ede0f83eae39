"""The constraint IR: arrays with meaning."""

from pnetc.compiler.ir.expression import ABSENT, Expr, Flags, Floats, Indices, concatenate, scattered, stack, total
from pnetc.compiler.ir.model import Block, Family, Index, Model, Part, numbered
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
    "Part",
    "Problem",
    "concatenate",
    "numbered",
    "scattered",
    "stack",
    "total",
]
