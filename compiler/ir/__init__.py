"""The intermediate form of a model: families of variables and rows, as arrays with named axes."""

from pnetc.compiler.ir.axis import Axis, AxisError, Flags, Floats, Indices
from pnetc.compiler.ir.expression import ABSENT, Expr, concatenate, scattered, stack, total
from pnetc.compiler.ir.model import Family, FamilyBlock, FamilyUnit, Index, Model
from pnetc.compiler.ir.problem import Problem

__all__ = [
    "ABSENT",
    "Axis",
    "AxisError",
    "FamilyBlock",
    "Expr",
    "Family",
    "FamilyUnit",
    "Flags",
    "Floats",
    "Index",
    "Indices",
    "Model",
    "Problem",
    "concatenate",
    "scattered",
    "stack",
    "total",
]
