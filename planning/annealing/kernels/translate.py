"""Turns a kernel, and the functions that it calls, into LLVM's language.

A kernel is plain Python, and gives the same results when it runs as such. It may use numbers, constants of its module,
the tables of its `Memory`, their records and their ends `table[start:]`, `if`, `while`, `for` over a `range` whose step
is a literal, other such functions, also as arguments or from a table of `Moves`, and `min`, `max`, `abs`, `sqrt`,
`int`, `float`, `bool` and `copy_rows`. A variable keeps the kind of its first value; `and` and `or` give a `bool`.
Indices are not checked, and never count from the end.
"""

import ast
import builtins
import inspect
from collections.abc import Callable, Sequence
from functools import cache, reduce
from math import sqrt
from typing import Any

import numpy as np
from llvmlite import ir

from pnetc.planning.annealing.kernels.memory import Layout, copy_rows
from pnetc.planning.annealing.kernels.values import (
    COMPARISONS,
    NUMBERS,
    POINTER,
    Builder,
    Kind,
    NotAKernel,
    Pointer,
    Value,
    constant,
    machine_type,
    widest,
)

_BYTE = ir.IntType(8)
_STORED: dict[str, tuple[type, Any]] = {"b1": (bool, _BYTE), "i8": (int, NUMBERS[int]), "f8": (float, NUMBERS[float])}


class Translation:
    """The functions that have been translated so far."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.module = ir.Module()
        self._functions: dict[tuple[Any, ...], tuple[Any, Kind | None]] = {}
        self._fields = self.module.add_metadata(["fields"])

    def function(self, function: Callable[..., Any], kinds: Sequence[Kind]) -> tuple[Any, Kind | None]:
        """Its code for these kinds of arguments, and the kind of its result."""
        key = (function, *kinds)
        if key not in self._functions:
            self._functions[key] = _Function(self, function, kinds).translated()
        return self._functions[key]

    def tag(self, name: str) -> Any:
        """Tells LLVM that a field overlaps no other, so that a store to one leaves the others in their registers."""
        zero = ir.Constant(NUMBERS[int], 0)
        field = self.module.add_metadata([name, self._fields, zero])
        return self.module.add_metadata([field, field, zero])


@cache
def _definitions(module: Any) -> dict[str, ast.FunctionDef]:
    return {node.name: node for node in ast.parse(inspect.getsource(module)).body if isinstance(node, ast.FunctionDef)}


class _Function:
    def __init__(self, translation: Translation, function: Callable[..., Any], kinds: Sequence[Kind]) -> None:
        self._translation, self._function = translation, function
        self._tree = _definitions(inspect.getmodule(function))[function.__name__]
        returns = function.__annotations__["return"]
        self._returns: Kind | None = returns if returns in (None, *NUMBERS) else Pointer("record")
        signature = ir.FunctionType(machine_type(self._returns), [machine_type(kind) for kind in kinds])
        self._code = ir.Function(translation.module, signature, translation.module.get_unique_name(function.__name__))
        self._code.linkage = "internal"
        self._code.attributes.add("nounwind")
        self._block = self._code.append_basic_block
        self._declarations, self._builder = Builder(self._block()), Builder(self._block())
        self._variables: dict[str, Value] = {}
        self._loops: list[tuple[Any, Any]] = []  # where `continue` and `break` go
        for parameter, kind, argument in zip(self._tree.args.args, kinds, self._code.args, strict=True):
            self._assign(ast.Name(parameter.arg), Value(kind, argument))

    def translated(self) -> tuple[Any, Kind | None]:
        self._run(self._tree.body)
        self._builder.ret_void() if self._returns is None else self._builder.unreachable()
        self._declarations.branch(self._code.blocks[1])
        return self._code, self._returns

    def _jump(self, target: Any, then: Any) -> None:
        self._builder.branch(target)
        self._builder.position_at_end(then)

    def _fork(self, test: Any) -> Any:
        """Goes on where the test holds, and gives the block for where it does not."""
        yes, no = self._block(), self._block()
        self._builder.cbranch(test, yes, no)
        self._builder.position_at_end(yes)
        return no

    def _run(self, statements: Sequence[ast.stmt]) -> None:
        for statement in statements:
            try:
                self._statement(statement)
            except NotAKernel as error:
                if not hasattr(error, "__notes__"):
                    error.add_note(f"in {self._function.__module__}, line {statement.lineno}")
                raise

    def _statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Expr(ast.Constant()):
                pass
            case ast.Expr(ast.Call(ast.Subscript(ast.Name(table), number), arguments)):
                self._choose(self._global(table), self._value(number), [self._value(each) for each in arguments])
            case ast.Expr(ast.Call() as call):
                self._call(call)
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(sources)):
                for target, value in zip(targets, [self._value(each) for each in sources], strict=True):
                    self._assign(target, value)
            case ast.Assign(targets, source):
                value = self._value(source)
                for target in targets:
                    self._assign(target, value)
            case ast.AnnAssign(target, _, ast.expr() as source):
                self._assign(target, self._value(source))
            case ast.AugAssign(target, operator, source):
                self._assign(target, self._builder.calculate(operator, self._value(target), self._value(source)))
            case ast.If(test, body, otherwise):
                no, after = self._fork(self._test(test)), self._block()
                self._run(body)
                self._jump(after, no)
                self._run(otherwise)
                self._jump(after, after)
            case ast.While(test, body, []):
                top = self._block()
                self._jump(top, top)
                self._loop(body, top, self._fork(self._test(test)))
            case ast.For(target, ast.Call(ast.Name("range"), [*ends]), body, []):
                start, stop = [constant(0), *map(self._value, ends[:2])][-2:]
                step = ast.literal_eval(ends[2]) if ends[2:] else 1
                counter, top = ast.Name(f"counter {len(self._variables)}"), self._block()
                self._assign(counter, Value(int, self._builder.widened(start, int)))
                self._jump(top, top)
                count = self._value(counter)
                after = self._fork(self._builder.compare("<" if step > 0 else ">", count, stop))
                self._assign(target, count)
                self._assign(counter, Value(int, self._builder.add(count.code, constant(step).code, flags=["nsw"])))
                self._loop(body, top, after)
            case ast.Continue() | ast.Break():
                self._jump(self._loops[-1][isinstance(node, ast.Break)], self._block())
            case ast.Return(source):
                self._return(None if source is None else self._value(source))
            case _:
                raise NotAKernel(f"this {type(node).__name__} cannot be compiled")

    def _choose(self, functions: Sequence[Callable[..., Any]], number: Value, arguments: Sequence[Value]) -> None:
        after = self._block()
        switch = self._builder.switch(self._builder.widened(number, int), after)
        for case, function in enumerate(functions):
            self._builder.position_at_end(self._block())
            switch.add_case(constant(case).code, self._builder.block)
            self._call_kernel(function, arguments)
            self._jump(after, after)

    def _loop(self, body: Sequence[ast.stmt], top: Any, after: Any) -> None:
        self._loops.append((top, after))
        self._run(body)
        self._loops.pop()
        self._jump(top, after)

    def _return(self, value: Value | None) -> None:
        if value is None or self._returns is None:
            self._builder.ret_void()
        else:
            self._returns = value.kind if self._returns == Pointer("record") else self._returns
            self._builder.ret(self._builder.widened(value, self._returns))
        self._builder.position_at_end(self._block())

    def _assign(self, target: ast.expr, value: Value) -> None:
        if isinstance(target, ast.Name):
            if target.id not in self._variables:
                place = self._declarations.alloca(machine_type(value.kind))
                place.type = POINTER  # llvmlite 0.45, the last for Intel Macs, would write `ptr*`
                self._variables[target.id] = Value(value.kind, place)
            variable = self._variables[target.id]
            self._builder.store(self._builder.widened(value, variable.kind), variable.code)
            return
        if not isinstance(target, ast.Attribute | ast.Subscript):
            raise NotAKernel(f"this {type(target).__name__} cannot be assigned to")
        address, stored, tag = self._place(target, self._value(target.value))
        kind, width = _STORED[stored.str[1:]]
        code = self._builder.widened(value, kind)
        store = self._builder.store(self._builder.zext(code, width) if kind is bool else code, address)
        store.set_metadata("tbaa", tag)

    def _place(self, node: ast.Attribute | ast.Subscript, owner: Value) -> tuple[Any, np.dtype[Any], Any]:
        """The address of a field or a row, what is stored there, and its tag."""
        if not isinstance(owner.kind, Pointer) or owner.kind.row is None:
            raise NotAKernel(f"{ast.unparse(node.value)} is no table or record")
        row = owner.kind.row
        if isinstance(node, ast.Subscript):
            return self._row(owner, self._value(node.slice)), row, self._translation.tag(row.str)
        if not row.fields or node.attr not in row.fields:
            raise NotAKernel(f"{ast.unparse(node.value)} has no field {node.attr}")
        stored, offset, *_ = row.fields[node.attr]
        address = self._builder.gep(owner.code, [constant(offset).code], True, source_etype=_BYTE)
        return address, stored, self._translation.tag(f"{hash(row)} {node.attr}")

    def _row(self, table: Value, index: Value) -> Any:
        assert isinstance(table.kind, Pointer) and table.kind.row is not None
        row = ir.ArrayType(_BYTE, table.kind.row.itemsize)
        return self._builder.gep(table.code, [self._builder.widened(index, int)], True, source_etype=row)

    def _test(self, node: ast.expr) -> Any:
        return self._builder.truth(self._value(node))

    def _value(self, node: ast.expr) -> Value:
        builder = self._builder
        match node:
            case ast.Constant(number):
                return constant(number)
            case ast.Name(name) if name in self._variables:
                variable = self._variables[name]
                return Value(variable.kind, builder.load(variable.code, typ=machine_type(variable.kind)))
            case ast.Name(name):
                return constant(self._global(name))
            case ast.Subscript(table, ast.Slice(ast.expr() as start, None, None)):
                whole = self._value(table)
                return Value(whole.kind, self._row(whole, self._value(start)))
            case ast.Attribute() | ast.Subscript():
                return self._read(node)
            case ast.BinOp(left, operator, right):
                return builder.calculate(operator, self._value(left), self._value(right))
            case ast.UnaryOp(ast.Not(), operand):
                return Value(bool, builder.not_(self._test(operand)))
            case ast.UnaryOp(ast.USub(), operand):
                return builder.calculate(ast.Mult(), constant(-1), self._value(operand))
            case ast.UnaryOp(ast.Invert(), operand):
                return builder.calculate(ast.BitXor(), constant(-1), self._value(operand))
            case ast.Compare(left, [sign], [right]):
                return Value(bool, builder.compare(COMPARISONS[type(sign)], self._value(left), self._value(right)))
            case ast.Compare(left, [sign, *signs], [middle, *others]):
                pairs = [ast.Compare(left, [sign], [middle]), ast.Compare(middle, signs, others)]
                return self._value(ast.BoolOp(ast.And(), [*pairs]))
            case ast.BoolOp(_, [last]):
                return Value(bool, self._test(last))
            case ast.BoolOp(ast.And() as both, [first, *others]):
                return self._either(first, ast.BoolOp(both, others), ast.Constant(False))
            case ast.BoolOp(either, [first, *others]):
                return self._either(first, ast.Constant(True), ast.BoolOp(either, others))
            case ast.IfExp(test, yes, no):
                return self._either(test, yes, no)
            case ast.Call() if value := self._call(node):
                return value
        raise NotAKernel(f"{ast.unparse(node)} cannot be compiled")

    def _read(self, node: ast.Attribute | ast.Subscript) -> Value:
        owner, layout = self._value(node.value), self._translation.layout
        if owner.kind == Pointer("memory") and isinstance(node, ast.Attribute) and node.attr in layout:
            place = self._builder.gep(owner.code, [constant([*layout].index(node.attr)).code], source_etype=POINTER)
            table = self._builder.load(place, typ=POINTER)
            table.set_metadata("invariant.load", self._translation.module.add_metadata([]))
            return Value(Pointer("table", layout[node.attr]), table)
        address, stored, tag = self._place(node, owner)
        if stored.names:
            return Value(Pointer("record", stored), address)
        kind, width = _STORED[stored.str[1:]]
        code = self._builder.load(address, typ=width)
        code.set_metadata("tbaa", tag)
        return Value(kind, self._builder.trunc(code, NUMBERS[bool]) if kind is bool else code)

    def _either(self, test: ast.expr, yes: ast.expr, no: ast.expr) -> Value:
        otherwise, after = self._fork(self._test(test)), self._block()
        first, first_end = self._value(yes), self._builder.block
        self._builder.position_at_end(otherwise)
        second, second_end = self._value(no), self._builder.block
        kind, ways = widest(first.kind, second.kind), []
        for value, end in ((first, first_end), (second, second_end)):
            self._builder.position_at_end(end)
            ways.append((self._builder.widened(value, kind), end))
            self._jump(after, after)
        joined = self._builder.phi(machine_type(kind))
        for code, end in ways:
            joined.add_incoming(code, end)
        return Value(kind, joined)

    def _global(self, name: str) -> Any:
        """What a name stands for when compiling: a constant, or a function, which may be an argument."""
        if name in self._variables and isinstance(kind := self._variables[name].kind, Pointer):
            return kind.function
        return self._function.__globals__.get(name, getattr(builtins, name, None))

    def _call(self, node: ast.Call) -> Value | None:
        builder, module = self._builder, self._translation.module
        called, values = self._global(ast.unparse(node.func)), [self._value(each) for each in node.args]
        if called in (min, max):
            return reduce(lambda left, right: builder.extreme("<" if called is min else ">", left, right), values)
        if called is abs and values[0].kind is int:
            return builder.extreme(">", values[0], Value(int, builder.neg(values[0].code)))
        if called in (abs, sqrt):
            intrinsic = module.declare_intrinsic("llvm.fabs" if called is abs else "llvm.sqrt", [NUMBERS[float]])
            return Value(float, builder.call(intrinsic, [builder.widened(values[0], float)]))
        if called is bool:
            return Value(bool, builder.truth(values[0]))
        if called is int and values[0].kind is float:
            return Value(int, builder.fptosi(values[0].code, NUMBERS[int]))
        if called in (int, float):
            return Value(called, builder.widened(values[0], called))
        if called is copy_rows:
            self._copy_rows(*values)
            return None
        if not inspect.isfunction(called) or node.keywords:
            raise NotAKernel(f"{ast.unparse(node)} cannot be compiled")
        return self._call_kernel(called, values)

    def _call_kernel(self, called: Callable[..., Any], values: Sequence[Value]) -> Value | None:
        declared = [called.__annotations__[name] for name in inspect.signature(called).parameters]
        kinds = [kind if kind in NUMBERS else value.kind for kind, value in zip(declared, values, strict=True)]
        code, returns = self._translation.function(called, kinds)
        result = self._builder.call(code, [self._builder.widened(*pair) for pair in zip(values, kinds, strict=True)])
        return None if returns is None else Value(returns, result)

    def _copy_rows(self, target: Value, at: Value, source: Value, start: Value, count: Value) -> None:
        if target.kind != source.kind or not isinstance(target.kind, Pointer) or target.kind.row is None:
            raise NotAKernel("rows are copied between tables of one kind")
        size = self._builder.calculate(ast.Mult(), count, constant(target.kind.row.itemsize))
        move = self._translation.module.declare_intrinsic("llvm.memmove", [POINTER, POINTER, NUMBERS[int]])
        self._builder.call(move, [self._row(target, at), self._row(source, start), size.code, constant(False).code])
