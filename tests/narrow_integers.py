"""numpy 1 as it is on Windows, where an integer array has 32 bits unless a type is named.

Once `install` has run, the package is imported with every call and every arithmetic operation passed through here.
A result of 64 bits that no operand and no named type accounts for is cut to 32, as Windows would have it.
"""

import ast
import builtins
import operator
import sys
from importlib.machinery import SourceFileLoader

import numpy as np
from numba.core.dispatcher import Dispatcher

# These give numpy's index type, which has 64 bits on Windows too.
_INDEXING = {
    "argmax", "argmin", "argpartition", "argsort", "argwhere", "bincount", "count_nonzero", "digitize", "flatnonzero",
    "integers", "lexsort", "query", "ravel_multi_index", "searchsorted",
}  # fmt: skip
_OPERATORS = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.LShift: "lshift"}
faults = set()
_narrowing = False


def _holds(value, kind):
    if isinstance(value, list | tuple):
        return any(_holds(each, kind) for each in value)
    return value is kind or (
        isinstance(value, np.ndarray | np.generic | np.dtype) and getattr(value, "dtype", value) == kind
    )


def _place():
    frame = sys._getframe(2)
    return f"{frame.f_code.co_filename}:{frame.f_lineno}"


def _is_default(result, operands):
    return _narrowing and isinstance(result, np.ndarray) and result.dtype == np.int64 and not _holds(operands, np.int64)


def _check_argument(value, name):
    if isinstance(value, tuple):
        for key, each in zip(getattr(value, "_fields", range(len(value))), value, strict=True):
            _check_argument(each, f"{name}.{key}")
    elif _holds(value, np.int32) and not (name.endswith(".handles") or name.startswith("edge_rings.")):  # by design
        faults.add(f"a kernel gets 32 bits: {name}")


def _call(function, /, *arguments, **keywords):
    name, owner = getattr(function, "__name__", ""), getattr(function, "__self__", None)
    if isinstance(function, Dispatcher):
        _check_argument(arguments, name)
    result = function(*arguments, **keywords)
    is_numpy = (getattr(function, "__module__", None) or type(owner).__module__).startswith("numpy")
    # Only its first argument sets the type of what np.repeat gives; the others are counts.
    operands = arguments[:1] if name in {"repeat", "tile"} else (owner, *arguments, *keywords.values())
    if name in {"arange", "full"}:  # a numpy integer as a size changes nothing
        operands = [each for each in operands if each is np.int64 or isinstance(each, np.ndarray | np.dtype)]
    if (is_numpy or isinstance(function, np.ufunc)) and name not in _INDEXING and _is_default(result, operands):
        return result.astype(np.int32)
    return result


def _calculate(name, left, right):
    result = getattr(operator, name)(left, right)
    # In numpy 1 a scalar does not widen an array.
    if _is_default(result, [each for each in (left, right) if isinstance(each, np.ndarray)]):
        result = result.astype(np.int32)
    if isinstance(result, np.ndarray) and result.dtype == np.int32:
        exact = getattr(operator, name)(np.asarray(left, np.int64), np.asarray(right, np.int64))
        # A product that fits here would not on a larger tree.
        is_product = name in {"mul", "lshift"} and not _holds((left, right), np.bool_)
        if is_product or (exact != result).any():
            faults.add(f"32 bits can overflow: {_place()}")
    return result


class _Rewriter(ast.NodeTransformer):
    def visit_Call(self, node):
        self.generic_visit(node)
        if isinstance(node.func, ast.Name) and hasattr(builtins, node.func.id):  # super() needs its own frame
            return node
        return ast.copy_location(
            ast.Call(ast.Name("narrow_call", ast.Load()), [node.func, *node.args], node.keywords), node
        )

    def visit_BinOp(self, node):
        self.generic_visit(node)
        if type(node.op) not in _OPERATORS:
            return node
        arguments = [ast.Constant(_OPERATORS[type(node.op)]), node.left, node.right]
        return ast.copy_location(ast.Call(ast.Name("narrow_calculate", ast.Load()), arguments, []), node)


def install():
    """Before `arbormorph.core` is imported. Kernels stay as they are, since numba has 64 bits everywhere."""
    plain = SourceFileLoader.get_code

    def get_code(loader, name):
        if not name.startswith("arbormorph.core.") or name.startswith(
            ("arbormorph.core.kernels", "arbormorph.core.support.worker")
        ):
            return plain(loader, name)
        tree = _Rewriter().visit(ast.parse(loader.get_data(loader.path)))
        return compile(ast.fix_missing_locations(tree), loader.path, "exec")

    builtins.narrow_call, builtins.narrow_calculate = _call, _calculate
    SourceFileLoader.get_code = get_code


def narrow(is_on):
    global _narrowing
    _narrowing = is_on
