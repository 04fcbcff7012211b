"""Builds the Python wheel on a library that cargo has already built, which saves minutes of optimising it again.

    cargo test --no-run --message-format json > BUILT.json
    python tools/linked_wheel.py BUILT.json WHEEL_FOLDER

Cargo cannot share that build, since the two crates turn on different features of their dependencies. So a copy of
`python` loses the library from its manifest, with each dependency that the two have in common, and rustc is given the
built ones. pip and maturin do the rest as for a user.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def dependencies(folder: Path) -> set[str]:
    return set(tomllib.loads((folder / "Cargo.toml").read_text(encoding="utf-8"))["dependencies"])


def built_library(messages: str, name: str) -> Path:
    """The file of one crate, from cargo's messages. A build script may have an unoptimised copy of its own."""
    artifacts = [own for own in map(json.loads, messages.splitlines()) if own["reason"] == "compiler-artifact"]
    found = [
        (own["profile"]["opt_level"] != "0", Path(file))
        for own in artifacts
        for file in own["filenames"]
        if own["target"]["name"] == name and file.endswith(".rlib")
    ]
    if not found:
        sys.exit(f"cargo built no library named {name}")
    return max(found)[1]


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    messages = Path(sys.argv[1]).read_text(encoding="utf-8")
    shared = sorted(dependencies(ROOT / "python") & (dependencies(ROOT) | {"orbitset"}))
    libraries = {name: built_library(messages, name) for name in (own.replace("-", "_") for own in shared)}
    flags = [f"--extern={name}={file}" for name, file in libraries.items()]
    flags += sorted({f"-Ldependency={file.parent}" for file in libraries.values()})

    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch) / "python"
        # New dates make cargo link again, which it must: it does not know of the library.
        ignored = shutil.ignore_patterns("target", "*.so", "__pycache__")
        shutil.copytree(ROOT / "python", copy, ignore=ignored, copy_function=shutil.copy)
        manifest = (copy / "Cargo.toml").read_text(encoding="utf-8")
        (copy / "Cargo.toml").write_text(re.sub(rf"(?m)^({'|'.join(shared)}) = .*\n", "", manifest), encoding="utf-8")
        # This only drops from the lock file what is no longer needed.
        subprocess.run(["cargo", "update", "--quiet", "--workspace"], cwd=copy, check=True)
        subprocess.run(
            [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", sys.argv[2], copy],
            env=os.environ | {"MATURIN_PEP517_ARGS": shlex.join(["--", *flags])},
            check=True,
        )


if __name__ == "__main__":
    main()
