"""Rewrites a copy of a release's Python tests to those that use only the public package.

    python tools/public_tests.py TESTS_FOLDER

The package's modules whose names start with `_` are not promised. Their imports are removed, with each test that uses one.
"""

import ast
import sys
from pathlib import Path


def take_private_imports(module: ast.Module) -> set[str]:
    """Removes them, and gives the names that they bound."""
    taken: set[str] = set()
    for node in list(module.body):
        if isinstance(node, ast.ImportFrom) and (source := node.module or "").split(".")[0] == "orbitset":
            private = [own for own in node.names if "._" in source or own.name[0] == "_" != own.name[-1]]
            taken |= {own.asname or own.name for own in private}
            node.names = [own for own in node.names if own not in private]
            if not node.names:
                module.body.remove(node)
    return taken


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for file in sorted(Path(sys.argv[1]).glob("test_*.py")):
        module = ast.parse(file.read_text(encoding="utf-8"))
        private = take_private_imports(module)
        for test in [node for node in module.body if isinstance(node, ast.FunctionDef)]:
            if used := private & {node.id for node in ast.walk(test) if isinstance(node, ast.Name)}:
                print(f"Left out: {file.name}::{test.name}, which uses {', '.join(sorted(used))}.")
                module.body.remove(test)
        if private:
            file.write_text(ast.unparse(module), encoding="utf-8")


if __name__ == "__main__":
    main()
