"""Strips typing from the firmware's source, since MicroPython would keep it in the heap."""

import ast


def without_typing(source: bytes) -> bytes:
    """Remove annotations, `if TYPE_CHECKING` blocks, and the imports that only those used."""
    module = _Stripper().visit(ast.parse(source))
    used = {node.id for node in ast.walk(module) if isinstance(node, ast.Name)}
    used.discard("const")  # MicroPython's compiler folds each `NAME = const(...)`, and needs no import
    body = []
    for statement in module.body:
        if isinstance(statement, ast.ImportFrom):
            statement.names = [name for name in statement.names if (name.asname or name.name) in used]
            if not statement.names:
                continue
        body.append(statement)
    for node in ast.walk(module):
        # `unparse` would write `a, b = (c, d)`, for which MicroPython allocates a tuple.
        if isinstance(node, ast.Assign) and isinstance(node.value, ast.Tuple) and len(node.value.elts) > 1:
            node.value = ast.Name(ast.unparse(node.value)[1:-1])
    return ast.unparse(ast.Module(body, [])).encode()


class _Stripper(ast.NodeTransformer):
    def visit_If(self, node: ast.If) -> ast.AST:
        return ast.Pass() if ast.unparse(node.test) == "TYPE_CHECKING" else self.generic_visit(node)

    def visit_arg(self, node: ast.arg) -> ast.AST:
        node.annotation = None
        return node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.returns = None
        return self.generic_visit(node)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST:
        if node.value is None:
            return ast.Pass()
        return ast.copy_location(ast.Assign([node.target], node.value), node)
