"""Lists the breaks between two versions of a crate's public API, from the JSON of one rustdoc.

    python tools/compare_api.py OLD.json NEW.json

Signatures must be equal but for the names of arguments, so a harmless change such as a looser bound is listed too.
"""

import json
import sys
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

Json = Any

# The compiler implements these, and stable code cannot name them.
UNSTABLE_TRAITS = ("::Freeze", "::UnsafeUnpin", "::StructuralPartialEq")


def kind_of(item: Json) -> tuple[str, Json]:
    [(kind, inner)] = item["inner"].items()
    return kind, inner


class Api:
    """What a crate offers its users, and what it demands of them."""

    def __init__(self, file: Path, earlier_paths: Collection[str] = ()) -> None:
        self.crate = json.loads(file.read_text(encoding="utf-8"))
        root = self.item(self.crate["root"])
        self.paths = sorted(self.exports(root, root["name"], ()), key=lambda export: export[0])
        # A type goes by a path that both versions have, so neither a private move nor a new export renames it.
        self.names: dict[int, str] = {}
        for path, item in sorted(self.paths, key=lambda export: export[0] not in earlier_paths):
            self.names.setdefault(item["id"], path)
        # What has no path in the earlier version had at most a bare name in its signatures.
        self.shared_names = {
            key: path for key, path in self.names.items() if not earlier_paths or path in earlier_paths
        }
        self.offers: set[str] = set()
        # The members that a literal, a match or an implementation must name.
        self.demands: dict[str, set[str]] = {}
        for path, item in self.paths:
            self.offers.add(f"{path} is {kind_of(item)[0]} {self.names[item['id']]}")
            if path == self.names[item["id"]]:
                self.describe(path, item)

    def item(self, key: int | None) -> Json:
        return self.crate["index"].get(str(key))

    def items(self, keys: list[int | None]) -> list[Json]:
        return [item for item in map(self.item, keys) if item]

    def exports(self, module: Json, prefix: str, within: tuple[int, ...]) -> Iterator[tuple[str, Json]]:
        """Every public path below a module, or below an enum whose variants are imported."""
        if module["id"] in within:
            return
        within = (*within, module["id"])
        members = kind_of(module)[1]
        for member in self.items(members.get("items") or members.get("variants") or []):
            kind, inner = kind_of(member)
            name, item = member["name"], member
            if kind == "use":
                name, item = inner["name"], self.item(inner["id"])
                if item is None:
                    item = {"id": inner["id"], "inner": {"foreign": self.foreign_name(inner["id"])}}
                elif inner["is_glob"]:
                    yield from self.exports(item, prefix, within)
                    continue
            item = self.renamed_struct(item) or item
            yield f"{prefix}::{name}", item
            if kind_of(item)[0] == "module":
                yield from self.exports(item, f"{prefix}::{name}", within)

    def renamed_struct(self, item: Json) -> Json:
        """What `type Old = New;` stands for, if that is a struct with named fields. Only then does an alias serve for every
        use: it cannot be called as a tuple struct, nor have an enum's variants imported from it."""
        match item["inner"]:
            case {"type_alias": {"type": {"resolved_path": {"id": key, "args": None}}, "generics": {"params": []}}}:
                match target := self.item(key):
                    case {"inner": {"struct": {"kind": {"plain": _}, "generics": {"params": []}}}}:
                        return target
        return None

    def foreign_name(self, key: int) -> str:
        """The name of what has no public path here: another crate's item, or a sealed one."""
        summary = self.crate["paths"].get(str(key), {"crate_id": 0, "path": ["?"]})
        return "::".join(summary["path"] if summary["crate_id"] else summary["path"][-1:])

    def text(self, node: Json) -> str:
        """A type, a bound or a signature, without what differs between builds."""
        match node:
            case None | False:
                return ""
            case list():
                return ", ".join(map(self.text, node))
            case {"id": key, "args": arguments}:
                return (self.shared_names.get(key) or self.foreign_name(key)) + self.text(arguments)
            case {"angle_bracketed": {"args": arguments, "constraints": constraints}}:
                return f"<{self.text(arguments + constraints)}>" if arguments or constraints else ""
            case {"inputs": inputs, "output": output, "is_c_variadic": _}:
                arguments = [("self: " if name == "self" else "") + self.text(kind) for name, kind in inputs]
                return f"({', '.join(arguments)}) -> {self.text(output) or '()'}"
            case {"borrowed_ref": {"lifetime": lifetime, "is_mutable": is_mutable, "type": target}}:
                return f"&{lifetime + ' ' if lifetime else ''}{'mut ' * is_mutable}{self.text(target)}"
            case {"resolved_path": inner} | {"primitive": inner} | {"generic": inner} | {"type": inner} if (
                len(node) == 1
            ):
                return self.text(inner)
            case dict():
                parts = ((key, self.text(value)) for key, value in node.items())
                return " ".join(f"{key}({text})" for key, text in parts if text or len(node) == 1)
            case _:
                return str(node)

    def describe(self, path: str, item: Json) -> None:
        kind, inner = kind_of(item)
        match kind:
            case "module":
                pass
            case "function":
                unsafety = "unsafe " * inner["header"]["is_unsafe"]
                self.offers.add(f"{unsafety}fn {path}{self.text(inner['sig'])} {self.text(inner['generics'])}")
                if inner["header"]["is_const"]:
                    self.offers.add(f"{path} is const")
            case "struct" | "variant":
                self.describe_fields(path, item, inner["kind"])
            case "enum":
                variants = self.items(inner["variants"])
                for variant in variants:
                    self.describe(f"{path}::{variant['name']}", variant)
                if not inner["has_stripped_variants"] and "non_exhaustive" not in item["attrs"]:
                    self.demands[path] = {variant["name"] for variant in variants}
            case "trait":
                self.describe_trait(path, inner)
            case "constant" | "assoc_const" | "static":
                self.offers.add(f"{path}: {self.text(inner['type'])}")
            case "macro":
                self.offers.add(f"{path}!")
            case _:
                self.offers.add(f"{kind} {path}: {self.text(inner)}")
        if kind in ("struct", "enum", "trait"):
            self.offers.add(f"{kind} {path} {self.text(inner['generics'])}")
            for implementation in self.items(inner.get("impls") or inner.get("implementations") or []):
                self.describe_implementation(kind_of(implementation)[1])

    def describe_fields(self, path: str, item: Json, shape: Json) -> None:
        tagged: Json = shape if isinstance(shape, dict) else {"unit": []}
        [(form, members)] = tagged.items()
        keys = members["fields"] if isinstance(members, dict) else members
        has_private = members["has_stripped_fields"] if isinstance(members, dict) else None in keys
        fields = self.items(keys)
        self.offers.add(f"{path} exists")
        for field in fields:
            self.describe(f"{path}.{field['name']}", field)
        if not has_private and "non_exhaustive" not in item["attrs"]:
            self.offers.add(f"{path} has the form {form}")
            self.demands[path] = {field["name"] for field in fields}

    def describe_trait(self, path: str, trait: Json) -> None:
        self.offers.add(f"{'unsafe ' * trait['is_unsafe']}trait {path}: {self.text(trait['bounds'])}")
        if trait["is_dyn_compatible"]:
            self.offers.add(f"dyn {path}")
        self.demands[path] = set()
        for member in self.items(trait["items"]):
            self.describe(f"{path}::{member['name']}", member)
            kind, inner = kind_of(member)
            if not inner[{"function": "has_body", "assoc_const": "value", "assoc_type": "type"}[kind]]:
                self.demands[path].add(member["name"])

    def describe_implementation(self, block: Json) -> None:
        trait, owner, generics = (self.text(block[key]) for key in ("trait", "for", "generics"))
        if block["blanket_impl"] or block["is_negative"] or trait.endswith(UNSTABLE_TRAITS):
            return
        if trait:
            self.offers.add(f"impl {trait} for {owner} {generics}")
        for member in self.items(block["items"]):
            if not trait:
                self.describe(f"{owner}::{member['name']}", member)
                self.offers.add(f"{owner}::{member['name']} exists {generics}")
            elif kind_of(member)[0] == "assoc_type":
                self.describe(f"<{owner} as {trait}>::{member['name']}", member)


def breaks(old: Api, new: Api) -> Iterator[str]:
    for offer in sorted(old.offers - new.offers):
        yield f"removed or changed: {offer.strip()}"
    for path, members in sorted(old.demands.items()):
        if path not in new.demands:
            yield f"can no longer be built, matched or implemented in full: {path}"
        elif added := new.demands[path] - members:
            yield f"users of {path} must now name: {', '.join(sorted(added))}"


def main() -> int:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    old = Api(Path(sys.argv[1]))
    new = Api(Path(sys.argv[2]), {path for path, _ in old.paths})
    if not old.offers:
        sys.exit("found no public item: has the format of rustdoc's JSON changed?")
    found = list(breaks(old, new))
    for line in found:
        print(line)
    print(f"{len(found)} breaks in {len(old.offers)} facts; {len(new.offers - old.offers)} facts are new")
    return int(bool(found))


if __name__ == "__main__":
    sys.exit(main())
