"""Makes a kernel's twin: its own source, run by Python with the arithmetic of compiled code.

A twin keeps the kernel's file name and line numbers, so a debugger can step through it.
"""

import ast
import functools
import linecache
import math
from collections.abc import Callable
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.extending import _Intrinsic

from stream_sparsifier._kernels.interpreted.intrinsics import INTRINSIC_TWINS
from stream_sparsifier._kernels.interpreted.values import Float32, as_in_kernels, as_int64, as_returned


class NoTwinError(Exception):
    """The kernel's source is missing, or it uses an intrinsic that `intrinsics.py` lacks."""


@functools.cache
def python_twin(function: Callable[..., Any]) -> Callable[..., Any]:
    """What to call in place of the kernel that is made from `function`."""
    twin = _inner_twin(function)

    def call(*arguments: Any, **keywords: Any) -> Any:
        with np.errstate(all="ignore"):
            converted = {name: as_in_kernels(value) for name, value in keywords.items()}
            return as_returned(twin(*map(as_in_kernels, arguments), **converted))

    return call


@functools.cache
def _inner_twin(function: Any) -> Callable[..., Any]:
    """The twin that other twins call. Their arrays are converted already."""
    used = function.__globals__.keys() & function.__code__.co_names
    namespace = {name: _global_twin(function.__globals__[name]) for name in used}
    namespace |= {"__file__": function.__code__.co_filename, "_divisor": _divisor, "_Exponent": _Exponent}
    twin = FunctionType(_rewritten_code(function), namespace, argdefs=function.__defaults__)

    def call(*arguments: Any, **keywords: Any) -> Any:
        return twin(*[as_int64(value) if type(value) is int else value for value in arguments], **keywords)

    return call


def _global_twin(value: Any) -> Any:
    if hasattr(value, "py_func"):
        return _inner_twin(value.py_func)
    if isinstance(value, _Intrinsic):
        if value not in INTRINSIC_TWINS:
            raise NoTwinError(f"the intrinsic {value} has no twin")
        return INTRINSIC_TWINS[value]
    if value is np or value is math:
        return _with_compiled_functions(value)
    return as_in_kernels(value) if isinstance(value, np.ndarray | np.float32) else value


def _rewritten_code(function: Any) -> CodeType:
    original = function.__code__
    definition = _definitions(original.co_filename).get(original.co_firstlineno)
    if definition is None or definition.name != original.co_name or original.co_freevars:
        raise NoTwinError(f"the source of {original.co_name} is not at the top level of its file")
    module = ast.fix_missing_locations(ast.Module([_OperandWrapper().visit(definition)], []))
    constants = compile(module, original.co_filename, "exec").co_consts
    return next(code for code in constants if isinstance(code, CodeType) and code.co_name == original.co_name)


@functools.cache
def _definitions(path: str) -> dict[int, ast.FunctionDef]:
    """A file's decorated functions, by their first line."""
    statements = ast.parse("".join(linecache.getlines(path))).body
    functions = (statement for statement in statements if isinstance(statement, ast.FunctionDef))
    return {function.decorator_list[0].lineno: function for function in functions if function.decorator_list}


class _OperandWrapper(ast.NodeTransformer):
    """Turns `a / b` into `a / _divisor(b)`, and `a ** b` into `a ** _Exponent(b)`."""

    def visit_BinOp(self, node: ast.BinOp) -> ast.BinOp:
        self.generic_visit(node)
        node.right = self._wrapped(node.op, node.right)
        return node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AugAssign:
        self.generic_visit(node)
        node.value = self._wrapped(node.op, node.value)
        return node

    @staticmethod
    def _wrapped(operation: ast.operator, operand: ast.expr) -> ast.expr:
        if not isinstance(operation, ast.Div | ast.FloorDiv | ast.Mod | ast.Pow):
            return operand
        wrapper = "_Exponent" if isinstance(operation, ast.Pow) else "_divisor"
        return ast.Call(ast.Name(wrapper, ast.Load()), [operand], [])


def _divisor(value: Any) -> Any:
    """Dividing by NumPy's zero raises no error, as in a kernel."""
    if type(value) is float:
        return np.float64(value)
    return np.int64(0) if type(value) is int and value == 0 else value


class _Exponent:
    """Numba takes a whole power by repeated squaring, which rounds otherwise than `pow`."""

    __array_ufunc__ = None  # NumPy's numbers then leave the operator to this class.

    def __init__(self, value: Any) -> None:
        self._value = value

    def __rpow__(self, base: Any) -> Any:
        if isinstance(self._value, float):
            return np.float64(base) ** self._value
        result = type(base)(1)
        remaining = abs(int(self._value))
        while remaining:
            if remaining & 1:
                result *= base
            remaining >>= 1
            base = base * base
        return result if self._value >= 0 else 1 / np.float64(result)


def _from_c_library(name: str) -> Callable[[Any], Any]:
    """Kernels call the C library, as `math` does, but never raise. NumPy's own routines may round otherwise."""

    def apply(value: Any) -> Any:
        try:
            result = getattr(math, name)(value)
        except (ValueError, OverflowError):
            result = getattr(np, name)(value)
        return Float32(result) if isinstance(value, Float32) else np.float64(result)

    return apply


@functools.cache
def _with_compiled_functions(module: ModuleType) -> ModuleType:
    copy = ModuleType(module.__name__)
    vars(copy).update(vars(module), float32=Float32)
    vars(copy).update({name: _from_c_library(name) for name in ("sqrt", "exp", "expm1", "log", "log1p", "log2")})
    return copy
