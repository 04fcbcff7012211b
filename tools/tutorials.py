"""Runs the commands of the README and the tutorials, and fails where a page does not show what they print.

python tools/tutorials.py --bin ORBITSET [--rewrite] [PAGE...]

In a `console` block, a line that starts with `$ ` is a command, which must succeed. The lines below it are its output,
where `...` stands for any lines. Each page has a scratch copy of `examples`; `cargo` runs in the repository. A `rust`
block must be an excerpt of an example that its page runs. The pictures are drawn too, which checks what they claim.
With --rewrite, the pages get today's output and docs/pictures today's pictures.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import pictures

ROOT = Path(__file__).resolve().parent.parent
GAP = "..."
# A small number with an exponent, a decimal, or a whole number too large to be a count, that is no part of a name or a time.
FIGURE = re.compile(r"(?<![\w:.-])(\d(?:\.\d+)?e-\d+|-?\d+\.\d+|\d{3,})(?![\w:.-])")
# Processors round differently, so an iteration may stop a step apart.
LAST_DIGITS = 2
SHARE = 1e-4
# A figure with an exponent is a probability from random draws, which that rounding may change.
SAMPLED_SHARE = 0.03
# A two-line element set, as far as its epoch and its node. The rest is ill-determined, and ends in a checksum.
ELEMENT_LINE = re.compile(r"^(1 \d{5}U.{24}|2 \d{5}.{18}).*")


def leeway(figure: str) -> float:
    """How far a printed figure may be from this one."""
    digits, _, exponent = figure.partition("e")
    last_digit = 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))
    return max((LAST_DIGITS + 0.5) * last_digit, (SAMPLED_SHARE if exponent else SHARE) * abs(float(figure)))


def agree(shown: str, printed: str) -> bool:
    """Whether two lines differ only in spacing and in the last digits of their figures."""
    ours, theirs = (FIGURE.split(ELEMENT_LINE.sub(r"\1", line)) for line in (shown, printed))
    if [text.split() for text in ours[::2]] != [text.split() for text in theirs[::2]]:
        return False
    return all(abs(float(a) - float(b)) <= leeway(a) for a, b in zip(ours[1::2], theirs[1::2], strict=True))


def alike(shown: str, printed: str) -> bool:
    """Whether two lines have the same words, whatever their numbers."""
    return re.sub(r"[-+\d.\s]", "", shown) == re.sub(r"[-+\d.\s]", "", printed)


def excerpt(shown: list[str], printed: list[str], same: Callable[[str, str], bool]) -> list[str] | None:
    """The printed lines that the shown ones stand for, with the same gaps, if there are such."""
    if not shown:
        return None if printed else []
    if shown[0] == GAP:
        rests = (excerpt(shown[1:], printed[skipped:], same) for skipped in range(len(printed) + 1))
        return next(([GAP, *rest] for rest in rests if rest is not None), None)
    if not printed or not same(shown[0], printed[0]):
        return None
    rest = excerpt(shown[1:], printed[1:], same)
    return None if rest is None else [printed[0], *rest]


class Reader:
    """Follows one page, and remembers its working directory from one command to the next."""

    def __init__(self, scratch: Path, binary: Path, rewrite: bool) -> None:
        shutil.copytree(ROOT / "examples", scratch / "examples")
        (scratch / "bin").mkdir()
        (scratch / "bin/orbitset").symlink_to(binary)
        self.environment = os.environ | {"PATH": f"{scratch / 'bin'}{os.pathsep}{os.environ['PATH']}"}
        self.place = scratch / "place"
        self.place.write_text(str(scratch))
        self.rewrite = rewrite
        self.faults: list[str] = []

    def run(self, command: str) -> list[str]:
        is_cargo = command.startswith("cargo ")
        script = command if is_cargo else f"{command} && printf %s \"$PWD\" > '{self.place}'"
        done = subprocess.run(
            ["bash", "-o", "pipefail", "-c", script],
            cwd=ROOT if is_cargo else self.place.read_text(),
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            check=False,
        )
        if done.returncode:
            self.faults.append(f"`{command}` exits with {done.returncode}:\n{done.stdout}")
        return done.stdout.rstrip().splitlines()

    def follow(self, step: re.Match[str]) -> str:
        """A command with the output that the page should show."""
        command, shown = step[1], step[2].splitlines()
        printed = self.run(command)
        if excerpt(shown, printed, agree) is not None:
            return step[0]
        if not self.rewrite:
            self.faults.append("\n".join([f"`{command}` prints:", *printed, "and the page shows:", *shown]))
        return "\n".join([f"$ {command}", *(excerpt(shown, printed, alike) or printed), ""])

    def read(self, page: str) -> str:
        step = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
        examples = [ROOT / f"examples/{name}.rs" for name in re.findall(r"--example (\w+)", page)]
        sources = [path.read_text().split() for path in examples]
        for code in re.findall(r"(?s)```rust\n(.*?)```", page):
            if not any(" ".join(code.split()) in " ".join(source) for source in sources):
                self.faults.append(f"no example that the page runs has this code:\n{code}")
        return re.sub(r"(?s)(?<=```console\n).*?(?=```)", lambda block: step.sub(self.follow, block[0]), page)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--bin", type=Path, required=True, help="the orbitset command")
    parser.add_argument("--rewrite", action="store_true")
    parser.add_argument("pages", type=Path, nargs="*", help="only these, and no pictures")
    arguments = parser.parse_args()
    binary, failed = arguments.bin.resolve(), False
    for path in arguments.pages or [ROOT / "README.md", *sorted(ROOT.glob("docs/tutorials/*.md"))]:
        with tempfile.TemporaryDirectory() as scratch:
            reader = Reader(Path(scratch), binary, arguments.rewrite)
            text = reader.read(path.read_text(encoding="utf-8"))
        print(f"{path.name}: {'FAILED' if reader.faults else 'ok'}", *reader.faults, sep="\n", flush=True)
        failed |= bool(reader.faults)
        if arguments.rewrite and not reader.faults:
            path.write_text(text, encoding="utf-8")
    if not arguments.pages:
        with tempfile.TemporaryDirectory() as scratch:
            pictures.draw(binary, pictures.FOLDER if arguments.rewrite else Path(scratch))
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
