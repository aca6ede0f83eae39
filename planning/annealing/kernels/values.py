"""The values of compiled code, and their arithmetic: Python's `bool`, `int` and `float`, in 1, 64 and 64 bits."""

import ast
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from llvmlite import ir

POINTER = ir.PointerType()
NUMBERS = {bool: ir.IntType(1), int: ir.IntType(64), float: ir.DoubleType()}  # each widens to the next

_INTEGER_OPERATIONS = {
    ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.FloorDiv: "sdiv", ast.Mod: "srem",
    ast.BitAnd: "and_", ast.BitOr: "or_", ast.BitXor: "xor", ast.LShift: "shl", ast.RShift: "ashr",
}  # fmt: skip
_FLOAT_OPERATIONS = {ast.Add: "fadd", ast.Sub: "fsub", ast.Mult: "fmul", ast.Div: "fdiv"}
COMPARISONS = {ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}


class NotAKernel(Exception):
    """The code uses more of Python than can be compiled."""


@dataclass(frozen=True, slots=True)
class Pointer:
    """The kind of a value that is no number."""

    to: Literal["memory", "table", "record", "function"]
    row: np.dtype[Any] | None = None
    function: Callable[..., Any] | None = None  # known when compiling, so the pointer itself is null


Kind = type | Pointer


@dataclass(frozen=True, slots=True)
class Value:
    """The LLVM code that works something out, and the kind of thing that it is."""

    kind: Kind
    code: Any


def machine_type(kind: Kind | None) -> Any:
    return ir.VoidType() if kind is None else POINTER if isinstance(kind, Pointer) else NUMBERS[kind]


def constant(number: object) -> Value:
    if inspect.isfunction(number):
        return Value(Pointer("function", function=number), ir.Constant(POINTER, None))
    if type(number) not in NUMBERS:
        raise NotAKernel(f"{number!r} is no number")
    return Value(type(number), ir.Constant(NUMBERS[type(number)], number))


def widest(*kinds: Kind) -> Kind:
    order: list[Kind] = [*NUMBERS]
    return kinds[0] if isinstance(kinds[0], Pointer) else max(kinds, key=order.index)


class Builder(ir.IRBuilder):  # type: ignore[misc]
    """Writes the code for arithmetic on `Value`s."""

    def widened(self, value: Value, kind: Kind) -> Any:
        if value.kind == kind:
            return value.code
        if isinstance(kind, Pointer) or isinstance(value.kind, Pointer) or widest(value.kind, kind) != kind:
            raise NotAKernel(f"a {value.kind} cannot stand for a {kind}")
        whole = self.zext(value.code, NUMBERS[int]) if value.kind is bool else value.code
        return whole if kind is int else self.sitofp(whole, NUMBERS[float])

    def truth(self, value: Value) -> Any:
        return value.code if value.kind is bool else self.compare("!=", value, constant(0))

    def compare(self, sign: str, left: Value, right: Value) -> Any:
        kind = widest(left.kind, right.kind, int)
        test = self.fcmp_ordered if kind is float else self.icmp_signed
        return test(sign, self.widened(left, kind), self.widened(right, kind))

    def calculate(self, operator: ast.operator, left: Value, right: Value) -> Value:
        """`//` and `%` agree with Python's for numbers that are not negative, and integers wrap round."""
        kind = widest(left.kind, right.kind, float if isinstance(operator, ast.Div) else int)
        name = (_FLOAT_OPERATIONS if kind is float else _INTEGER_OPERATIONS).get(type(operator))
        if name is None:
            raise NotAKernel(f"{type(operator).__name__} cannot be compiled for a {kind}")
        return Value(kind, getattr(self, name)(self.widened(left, kind), self.widened(right, kind)))

    def extreme(self, sign: str, left: Value, right: Value) -> Value:
        kind, takes_right = widest(left.kind, right.kind), self.compare(sign, right, left)
        return Value(kind, self.select(takes_right, self.widened(right, kind), self.widened(left, kind)))
