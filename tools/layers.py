"""Checks that each folder of `src` uses only those above it in DESIGN.md, that no files import each other, and that
nothing above `dynamics` takes J2 for granted.

A path counts as a use of the file that defines the item. Comments, test modules and re-exports are not uses.
"""

import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SOURCE = ROOT / "src"

Name = tuple[str, ...]
Uses = dict[Path, dict[Path, Name]]

PROSE = re.compile(r"""//[^\n]*|/\*.*?\*/|\bb?r(#*)".*?"\1|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])'""", re.DOTALL)
USE = re.compile(r"(\bpub(?:\([^)]*\))?\s+)?\buse\s+([\w:{][^;]*);")
MODULE = re.compile(r"(#\[cfg\(test\)\]\s*)?(?:pub(?:\([^)]*\))?\s+)?\bmod\s+(\w+)\s*([;{])")
PATH = re.compile(r"(?<![\w:])\w+(?:::\w+)+")

# Above `dynamics`, an approximation must come from its `StandIn`. These name J2 for another reason.
NAMES_J2 = {
    "command/options.rs": "a user's choice of dynamics",
    "job/physics.rs": "a user's choice of dynamics",
    "observe/sensor/formulas.rs": "a real sensor's count interval, which no dynamics reach",
    "study/perturbed.rs": "a paper's choice of dynamics",
}


@dataclass
class Module:
    file: Path
    # What each `use` brings into scope, by its name there.
    imports: dict[str, Name]
    # The paths that it uses, as they are written.
    paths: list[Name]


def leaves(tree: str) -> Iterator[tuple[str, Name]]:
    """The name and the path of each item in the tree of a `use`."""
    stack: list[Name] = [()]
    for text, mark in re.findall(r"([^{},]*)([{},])", tree + ","):
        path, _, alias = text.partition(" as ")
        name = stack[-1] + tuple(re.findall(r"\w+|\*", path))
        if mark == "{":
            stack.append(name)
        elif path.strip():
            name = name[:-1] if name[-1] == "self" else name
            yield alias.strip() or name[-1], name
        if mark == "}":
            stack.pop()


def block_end(code: str, start: int) -> int:
    """Just after the brace that closes the one before `start`."""
    depth = 1
    while depth:
        depth += {"{": 1, "}": -1}.get(code[start], 0)
        start += 1
    return start


def read(name: Name, file: Path, code: str | None = None) -> dict[Name, Module]:
    """A module and all those inside it. `code` is given for one that has no file of its own."""
    code = PROSE.sub(" ", file.read_text(encoding="utf-8")) if code is None else code
    folder = file.parent if file.stem in ("lib", "main", "mod") else file.with_suffix("")
    modules: dict[Name, Module] = {}
    while found := MODULE.search(code):
        is_test, child, is_inline = found[1], found[2], found[3] == "{"
        end = block_end(code, found.end()) if is_inline else found.end()
        if not is_test and is_inline:
            modules |= read((*name, child), file, code[found.end() : end - 1])
        elif not is_test:
            flat = folder / f"{child}.rs"
            modules |= read((*name, child), flat if flat.exists() else folder / child / "mod.rs")
        code = code[: found.start()] + code[end:]

    trees = [(is_export, *leaf) for is_export, tree in USE.findall(code) for leaf in leaves(tree)]
    code = USE.sub(" ", code)
    imports = {alias: path for _, alias, path in trees if alias != "*"}
    paths = [path for is_export, _, path in trees if not is_export]
    paths += [tuple(path.split("::")) for path in PATH.findall(code)]
    # A file that re-exports an item may use it too.
    paths += [
        path for is_export, alias, path in trees if is_export and re.search(rf"(?<![\w:.]){re.escape(alias)}\b", code)
    ]
    return modules | {name: Module(file, imports, paths)}


def resolve(modules: dict[Name, Module], start: Name, path: Name) -> Name | None:
    """The module that a path names or that defines its item; `None` for another crate's."""
    here = start
    for place, part in enumerate(path):
        imported = modules[here].imports.get(part)
        if part == "crate":
            here = here[:1]
        elif part == "orbitset" and place == 0:
            here = ("lib",)
        elif part == "super":
            here = here[:-1]
        elif (*here, part) in modules:
            here = (*here, part)
        elif imported and imported[0] != part:
            return resolve(modules, here, imported + path[place + 1 :])
        elif part != "self":
            return here if place else None
    return here


def file_uses() -> Uses:
    """For each file, the others that it uses, each with one path that shows it."""
    modules = read(("lib",), SOURCE / "lib.rs")
    for main in SOURCE.glob("bin/*/main.rs"):
        modules |= read((main.parent.name,), main)
    uses: Uses = {module.file: {} for module in modules.values()}
    for name, module in modules.items():
        for path in module.paths:
            target = resolve(modules, name, path)
            if target and modules[target].file != module.file:
                uses[module.file].setdefault(modules[target].file, path)
    return uses


def layers() -> list[str]:
    """The folders in the first column of the table of layers."""
    section = (ROOT / "DESIGN.md").read_text(encoding="utf-8").split("## Layers")[1].split("\n## ")[0]
    cells = re.findall(r"^\|([^|]*)\|", section, re.MULTILINE)
    return [folder for cell in cells for folder in re.findall(r"`(\w+)", cell)]


def short(file: Path) -> str:
    return file.relative_to(SOURCE).as_posix()


def upward(uses: Uses, order: list[str]) -> Iterator[str]:
    """The uses of a later folder."""
    folders = {file: file.relative_to(SOURCE).parts[0].removesuffix(".rs") for file in uses}
    rank = {folder: place for place, folder in enumerate([*order, "lib"])}
    if missing := sorted(set(folders.values()) - set(rank)):
        yield f"not in the table of DESIGN.md: {', '.join(missing)}"
        return
    for file, targets in sorted(uses.items()):
        for target, path in targets.items():
            if rank[folders[target]] > rank[folders[file]]:
                yield f"{short(file)} uses {'::'.join(path)} from {short(target)}, a later layer"


def circles(uses: Uses) -> Iterator[str]:
    """The shortest circle through each file that is in one."""
    seen: set[frozenset[Path]] = set()
    for start in sorted(uses):
        routes, reached = [[start]], {start}
        for route in routes:
            if start in uses[route[-1]]:
                if frozenset(route) not in seen:
                    seen.add(frozenset(route))
                    steps = zip(route, [*route[1:], start], strict=True)
                    yield "circle: " + ", ".join(f"{short(a)} uses {'::'.join(uses[a][b])}" for a, b in steps)
                break
            routes += [[*route, target] for target in uses[route[-1]] if target not in reached]
            reached.update(uses[route[-1]])


def assumptions(uses: Uses, order: list[str]) -> Iterator[str]:
    """The files above `dynamics` whose code names the J2 theory or its coefficient."""
    above = order[order.index("dynamics") + 1 :]
    for file in sorted(uses):
        code = PROSE.sub(" ", file.read_text(encoding="utf-8")).split("#[cfg(test)]")[0]
        is_checked = short(file).split("/")[0] in above and short(file) not in NAMES_J2
        if is_checked and re.search(r"\b[Jj]2\b", code):
            yield f"{short(file)} names J2: take an approximation from `dynamics::StandIn`"


def main() -> int:
    uses = file_uses()
    faults = [*upward(uses, layers()), *circles(uses), *assumptions(uses, layers())]
    print("\n".join(faults) or f"{len(uses)} files in layers, with no circle")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
