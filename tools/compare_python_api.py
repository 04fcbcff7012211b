"""Lists the breaks between two versions of the Python package's public API, from their sources and stubs.

    python tools/compare_python_api.py OLD_PACKAGE_FOLDER NEW_PACKAGE_FOLDER

The API is the names in `__all__`, their classes' bases and members, and each parameter's name, place and default, with
the keys of `**options: Unpack[...]`. Annotations are not compared. A constructor that takes a private class is private.
"""

import ast
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Definition:
    """A statement that defines a name, and the module that it stands in."""

    module: str
    node: ast.stmt


def bound_name(node: ast.AST) -> str | None:
    match node:
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
            return name
        case ast.AnnAssign(target=ast.Name(id=name)) | ast.Assign(targets=[ast.Name(id=name)]):
            return name
    return None


def is_public(name: str) -> bool:
    return not name.startswith("_") or name.endswith("_")


class Api:
    """What a package offers its users, and the arguments that each function demands of them."""

    def __init__(self, folder: Path) -> None:
        files = [*folder.glob("*.py"), *folder.glob("*.pyi")]
        self.modules = {file.stem: ast.parse(file.read_text(encoding="utf-8")) for file in files}
        self.offers: set[str] = set()
        self.demands: dict[str, set[str]] = {}
        listing = self.find("__init__", "__all__")
        if not (listing and isinstance(listing.node, ast.Assign)):
            sys.exit(f"{folder} has no __all__")
        found = {name: self.find("__init__", name) for name in ast.literal_eval(listing.node.value)}
        self.exports = {own: name for name, own in found.items() if own}
        for name, own in found.items():
            if own:
                self.describe(name, own)

    def find(self, module: str, name: str) -> Definition | None:
        """Follows a name through the package's own imports. Of overloads, the last is the function itself."""
        for node in reversed(self.modules[module].body if module in self.modules else []):
            if bound_name(node) == name:
                return Definition(module, node)
            if isinstance(node, ast.ImportFrom) and node.level and node.module:
                for alias in node.names:
                    if (alias.asname or alias.name) == name:
                        return self.find(node.module, alias.name)
        return None

    def resolve(self, module: str, expression: ast.AST) -> Definition | None:
        match expression:
            case ast.Name(id=name):
                return self.find(module, name)
            case ast.Attribute(value=ast.Name(id=other), attr=name):
                return self.find(other, name)
        return None

    def lineage(self, own: Definition) -> Iterator[tuple[Definition, ast.ClassDef]]:
        """A class and its bases in the package, the farthest first."""
        if isinstance(own.node, ast.ClassDef):
            for base in reversed(own.node.bases):
                if found := self.resolve(own.module, base):
                    yield from self.lineage(found)
            yield own, own.node

    def members(self, own: Definition) -> dict[str, Definition]:
        pairs = ((base, node) for base, body in self.lineage(own) for node in body.body)
        return {name: Definition(base.module, node) for base, node in pairs if (name := bound_name(node))}

    def describe(self, path: str, own: Definition) -> None:
        self.offers.add(path)
        if isinstance(own.node, ast.ClassDef):
            self.describe_class(path, own)
        elif isinstance(own.node, ast.FunctionDef) and "property" not in map(ast.unparse, own.node.decorator_list):
            self.describe_function(path, own.module, own.node.args)

    def describe_class(self, path: str, own: Definition) -> None:
        for base, body in self.lineage(own):
            foreign = [ast.unparse(other).split("[")[0] for other in body.bases if not self.resolve(base.module, other)]
            self.offers.update(f"{path} is a {name}" for name in [*foreign, self.exports.get(base, path)])
            for node in ast.walk(body):
                match node:
                    case ast.Attribute(value=ast.Name(id="self"), attr=name, ctx=ast.Store()) if is_public(name):
                        self.offers.add(f"{path}.{name}")
            if any(ast.unparse(decorator).startswith("dataclass") for decorator in body.decorator_list):
                fields = [
                    (ast.unparse(node.target), node.value) for node in body.body if isinstance(node, ast.AnnAssign)
                ]
                self.offers.update(f"{path}: argument {place} is {name}" for place, (name, _) in enumerate(fields))
                self.describe_defaults(path, fields)
        for name, member in self.members(own).items():
            if is_public(name) and not (name == "__init__" and self.takes_a_private_class(member)):
                self.describe(f"{path}.{name}", member)

    def takes_a_private_class(self, own: Definition) -> bool:
        annotations = [node.annotation for node in ast.walk(own.node) if isinstance(node, ast.arg) and node.annotation]
        found = (self.resolve(own.module, annotation) for annotation in annotations)
        return any(kind and isinstance(kind.node, ast.ClassDef) and kind not in self.exports for kind in found)

    def describe_function(self, path: str, module: str, given: ast.arguments) -> None:
        unnamed = [f"argument {place}" for place in range(len(given.posonlyargs))]
        placed = unnamed + [own.arg for own in given.args]
        self.offers.update(f"{path}: argument {place} is {name}" for place, name in enumerate(placed))
        names = placed + [own.arg for own in given.kwonlyargs]
        defaults = [None] * (len(placed) - len(given.defaults)) + [*given.defaults, *given.kw_defaults]
        self.describe_defaults(path, list(zip(names, defaults, strict=True)))
        if given.vararg:
            self.offers.add(f"{path} takes any further arguments")
        match given.kwarg:
            case ast.arg(annotation=ast.Subscript(slice=keys)) if options := self.resolve(module, keys):
                self.offers.update(f"{path} takes {name}" for name in self.members(options))
            case ast.arg():
                self.offers.add(f"{path} takes any further keywords")

    def describe_defaults(self, path: str, parameters: list[tuple[str, ast.expr | None]]) -> None:
        self.offers.update(f"{path} takes {name}" for name, _ in parameters)
        self.offers.update(f"{path} has {name}={ast.unparse(value)}" for name, value in parameters if value)
        self.demands[path] = {name for name, value in parameters if not value}


def breaks(old: Api, new: Api) -> Iterator[str]:
    for offer in sorted(old.offers - new.offers):
        yield f"removed or changed: {offer}"
    for path, names in sorted(old.demands.items()):
        if added := new.demands.get(path, set()) - names:
            yield f"callers of {path} must now give: {', '.join(sorted(added))}"


def main() -> int:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    old, new = (Api(Path(folder)) for folder in sys.argv[1:])
    found = list(breaks(old, new))
    for line in found:
        print(line)
    print(f"{len(found)} breaks in {len(old.offers)} facts; {len(new.offers - old.offers)} facts are new")
    return int(bool(found))


if __name__ == "__main__":
    sys.exit(main())
