"""Firmware source with its constants written out where they are used.

MicroPython folds a `const` only within its own module. Each other constant costs a name, an import and a
slot in the heap for every module that uses it, and a look-up at every use.
"""

import ast
from collections.abc import Mapping
from contextlib import suppress

Constants = dict[str, int | str]

_SMALL_INTEGERS = range(-(1 << 30), 1 << 30)  # a greater one is an object, which each use would copy
_LONGEST_INTERNED = 10  # and so is a longer string


def with_constants_inlined(sources: Mapping[str, bytes]) -> dict[str, bytes]:
    """Return each source, by its path. A constant is a name in capitals that its module's top level sets.

    Its imports go, and so does its definition, unless some source reads it as `module.NAME`.
    """
    trees = {_module_name(path): ast.parse(source) for path, source in sources.items()}
    nodes = (node for tree in trees.values() for node in ast.walk(tree))
    read_as_attributes = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    known: dict[str, Constants] = {}

    def constants_of(module: str) -> Constants:
        if module in trees and module not in known:
            constants = known.setdefault(module, {})
            for node in ast.walk(trees[module]):
                if isinstance(node, ast.ImportFrom):
                    theirs = constants_of(node.module or "")
                    names = (alias for alias in node.names if alias.name in theirs)
                    constants |= {alias.asname or alias.name: theirs[alias.name] for alias in names}
            for statement in trees[module].body:
                constants |= _defined_by(statement, constants)
        return known.get(module, {})

    # All are found before any tree is changed.
    found = {path: constants_of(_module_name(path)) for path in sources}
    inlined = {}
    for path, constants in found.items():
        body = []
        for statement in trees[_module_name(path)].body:
            defined = _defined_by(statement, constants)
            if not defined or read_as_attributes & defined.keys():
                body.append(_Inliner(constants).visit(statement))
        inlined[path] = ast.unparse(ast.Module(body, [])).encode()
    return inlined


def _module_name(path: str) -> str:
    return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def _defined_by(statement: ast.stmt, earlier: Constants) -> Constants:
    """Return the constants that a statement sets, or none unless all that it sets can be inlined."""
    if not isinstance(statement, ast.Assign) or len(statement.targets) > 1:
        return {}
    names = ast.unparse(statement.targets[0]).strip("()").split(", ")
    if not all(name.isidentifier() and name.isupper() for name in names):
        return {}
    with suppress(NameError):  # its value depends on more than constants
        result = eval(ast.unparse(statement.value), {"__builtins__": {}, "const": lambda x: x, **earlier})
        values = result if len(names) > 1 else [result]
        if all(map(_is_held_in_a_word, values)):
            return dict(zip(names, values, strict=True))
    return {}


def _is_held_in_a_word(value: object) -> bool:
    if isinstance(value, str):
        return len(value.encode()) <= _LONGEST_INTERNED
    return type(value) is int and value in _SMALL_INTEGERS


class _Inliner(ast.NodeTransformer):
    def __init__(self, constants: Constants) -> None:
        self._constants = constants

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST:
        node.names = [alias for alias in node.names if (alias.asname or alias.name) not in self._constants]
        return node if node.names else ast.Pass()

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if isinstance(node.ctx, ast.Load) and node.id in self._constants:
            return ast.parse(repr(self._constants[node.id]), mode="eval").body
        return node
