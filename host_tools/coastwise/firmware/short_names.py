"""Firmware source with short names for its attributes, its parameters and its modules' own constants.

MicroPython keeps every distinct name in its heap, in pools that double. The 1,261st name opens one of 7.5 KB.
Functions keep their names, because the record of a fault gives them.
"""

import ast
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import product
from string import ascii_lowercase, ascii_uppercase

_TWO_LETTERS = ["".join(pair) for pair in product(ascii_uppercase, ascii_lowercase)]


def with_short_attributes(sources: Mapping[str, bytes]) -> dict[str, bytes]:
    """Return each source, by its path, with `self._speed` and the like as `self._0`, `self._1` and so on.

    A name that could be reached in any other way stays, and so do those of a class in a hierarchy.
    """
    trees = {path: ast.parse(source) for path, source in sources.items()}
    nodes = [node for tree in trees.values() for node in ast.walk(tree)]
    reached = {node.attr for node in nodes if isinstance(node, ast.Attribute) and not _is_of_self(node)}
    reached |= {str(node.value) for node in nodes if isinstance(node, ast.Constant)}  # by `getattr`
    for each in _outside_any_hierarchy(nodes):
        _shorten(each, reached)
    return {path: ast.unparse(tree).encode() for path, tree in trees.items()}


def with_short_shared_attributes(sources: Mapping[str, bytes]) -> dict[str, bytes]:
    """Return each source with `place.is_measured` and the like as `place.Aa`, `place.Ab` and so on.

    These are the names of several words that the firmware sets: one word may be MicroPython's own too.
    A name that a class's body declares stays, so that code from outside can use it.
    Names that no class has together share one. The type checker sees that a class sets each that it has.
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
    owners = _owners(nodes)
    short: dict[str, str] = {}
    for name in sorted(name for name in owners.keys() - kept if "_" in name[1:]):
        taken = {short[other] for other in short if owners[other] & owners[name]}
        short[name] = next(letters for letters in _TWO_LETTERS if letters not in taken)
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


def with_short_constants(sources: Mapping[str, bytes]) -> dict[str, bytes]:
    """Return each source with the constants that its module keeps to itself, as `_RATES`, as `Aa` and so on.

    It is for those that `inlining` leaves.
    """
    trees = {path: ast.parse(source) for path, source in sources.items()}
    for tree in trees.values():
        short: dict[str, str] = {}
        for node in ast.walk(tree):
            if isinstance(node, ast.Name) and node.id.startswith("_") and node.id.isupper():
                node.id = short.setdefault(node.id, _TWO_LETTERS[len(short)])
    return {path: ast.unparse(tree).encode() for path, tree in trees.items()}


def _outside_any_hierarchy(nodes: list[ast.AST]) -> list[ast.ClassDef]:
    classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
    bases = {ast.unparse(base).rpartition(".")[2] for each in classes for base in each.bases}
    return [each for each in classes if not each.bases and each.name not in bases]


def _owners(nodes: list[ast.AST]) -> dict[str, set[ast.ClassDef]]:
    """Return the classes that may have each attribute that is set. All in any hierarchy count together."""
    classes = {node for node in nodes if isinstance(node, ast.ClassDef)}
    related = classes.difference(_outside_any_hierarchy(nodes))
    owners: dict[str, set[ast.ClassDef]] = defaultdict(set)
    for each in classes:
        for node in filter(_is_of_self, _attributes_set(ast.walk(each))):
            owners[node.attr] |= related if each in related else {each}
    return {node.attr: owners[node.attr] or classes for node in _attributes_set(nodes)}


def _attributes_set(nodes: Iterable[ast.AST]) -> list[ast.Attribute]:
    return [node for node in nodes if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)]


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
