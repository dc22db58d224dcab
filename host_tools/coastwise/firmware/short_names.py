"""Firmware source with short names for its attributes and its parameters.

MicroPython keeps every distinct name in its heap, so classes that share a few short ones save several KB.
Functions keep their names, because the record of a fault gives them.
"""

import ast
import re
from collections.abc import Mapping
from itertools import product
from string import ascii_lowercase, ascii_uppercase


def with_short_attributes(sources: Mapping[str, bytes]) -> dict[str, bytes]:
    """Return each source, by its path, with `self._speed` and the like as `self._0`, `self._1` and so on.

    A name that could be reached in any other way stays, and so do those of a class in a hierarchy.
    """
    trees = {path: ast.parse(source) for path, source in sources.items()}
    nodes = [node for tree in trees.values() for node in ast.walk(tree)]
    classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
    bases = {ast.unparse(base).rpartition(".")[2] for each in classes for base in each.bases}
    reached = {node.attr for node in nodes if isinstance(node, ast.Attribute) and not _is_of_self(node)}
    reached |= {str(node.value) for node in nodes if isinstance(node, ast.Constant)}  # by `getattr`
    for each in classes:
        if not each.bases and each.name not in bases:
            _shorten(each, reached)
    return {path: ast.unparse(tree).encode() for path, tree in trees.items()}


def with_short_shared_attributes(sources: Mapping[str, bytes]) -> dict[str, bytes]:
    """Return each source with `place.is_measured` and the like as `place.Aa`, `place.Ab` and so on.

    These are the names of several words that the firmware sets: one word may be MicroPython's own too.
    A name that a class's body declares stays, so that code from outside can use it.
    """
    trees = {path: ast.parse(source) for path, source in sources.items()}
    nodes = [node for tree in trees.values() for node in ast.walk(tree)]
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    scopes = [node for node in nodes if isinstance(node, ast.Module | ast.ClassDef)]
    declared = [
        line for scope in scopes for line in scope.body if isinstance(line, ast.Assign | ast.AnnAssign)
    ]
    kept = {node.id for line in declared for node in ast.walk(line) if isinstance(node, ast.Name)}
    kept |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    kept |= {str(node.value) for node in nodes if isinstance(node, ast.Constant)}
    names = {node.attr for node in attributes if isinstance(node.ctx, ast.Store) and "_" in node.attr[1:]}
    short = dict(
        zip(sorted(names - kept), map("".join, product(ascii_uppercase, ascii_lowercase)), strict=False)
    )
    for node in attributes:
        node.attr = short.get(node.attr, node.attr)
    return {path: ast.unparse(tree).encode() for path, tree in trees.items()}


def with_short_parameters(sources: Mapping[str, bytes]) -> dict[str, bytes]:
    """Return each source with its functions' parameters as `_0`, `_1` and so on. Bytecode names them all.

    A name that any call gives as a keyword stays.
    """
    trees = {path: ast.parse(source) for path, source in sources.items()}
    nodes = [node for tree in trees.values() for node in ast.walk(tree)]
    keywords = {node.arg for node in nodes if isinstance(node, ast.keyword)}
    for scope in (node for node in nodes if isinstance(node, ast.Module | ast.ClassDef)):
        for function in (node for node in scope.body if isinstance(node, ast.FunctionDef)):
            names = [each.arg for each in function.args.args if each.arg not in keywords]
            short = {name: f"_{index}" for index, name in enumerate(names)}
            for node in [*function.args.args, *(node for line in function.body for node in ast.walk(line))]:
                if isinstance(node, ast.Name):
                    node.id = short.get(node.id, node.id)
                elif isinstance(node, ast.arg):
                    node.arg = short.get(node.arg, node.arg)
    return {path: ast.unparse(tree).encode() for path, tree in trees.items()}


def _shorten(definition: ast.ClassDef, reached: set[str]) -> None:
    nodes = list(ast.walk(definition))
    kept = reached | {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    kept |= {node.id for node in nodes if isinstance(node, ast.Name)}  # the class's own defaults
    short: dict[str, str] = {}
    for node in nodes:
        if isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr) and node.attr not in kept:
            node.attr = short.setdefault(node.attr, f"_{len(short)}")


def _is_of_self(attribute: ast.Attribute) -> bool:
    return isinstance(attribute.value, ast.Name) and attribute.value.id == "self"
