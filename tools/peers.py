#!/usr/bin/env python3
"""Run the algebra benchmark beside DACE and GTPSA, and print how many times faster orbitset is.

The peers are installed from PyPI into target/peers. The benchmark stops if any result disagrees.
Further arguments go to criterion: a filter such as "product", for example.
With --sweep, it times the product at 72 shapes instead, and draws docs/sweep.svg.
"""

import csv
import json
import math
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SCRATCH = ROOT / "target" / "peers"
PACKAGES = ["daceypy==1.4.0", "madng-tpsa==0.3.4"]
PEERS = ["GTPSA", "DACE", "dace-rs", "hyperjet", "num-dual"]
# Those that have every shape.
GENERAL = ["orbitset", *PEERS[:3]]

# Order, variables and terms.
Shape = tuple[int, int, int]


def install() -> dict[str, str]:
    """The environment variables that name the peers' shared libraries."""
    packages = SCRATCH / "packages"
    if not packages.exists():
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", str(packages)]
        subprocess.run(pip + PACKAGES, check=True)
    patterns = {
        "ORBITSET_DACE": f"daceypy/lib/dace_*{platform.system().lower()}*{platform.machine()}*",
        "ORBITSET_GTPSA": "madng_tpsa/lib/libmadng_tpsa*",
    }
    return {name: str(path) for name, pattern in patterns.items() for path in packages.glob(pattern)}


def nanoseconds(benchmark: Path) -> float:
    """The fastest sample: the one that the machine's other work disturbed least."""
    sample = json.loads((benchmark / "new" / "sample.json").read_text())
    return float(min(time / count for time, count in zip(sample["times"], sample["iters"], strict=True)))


def print_ratios(results: Path) -> None:
    print("| 6 variables | orbitset, ns | " + " | ".join(f"times {peer}" for peer in PEERS) + " |")
    print("| --- " * (2 + len(PEERS)) + "|")
    for group in sorted(path.parent for path in results.glob("*/orbitset")):
        times = {path.name.lower(): nanoseconds(path) for path in group.iterdir() if (path / "new").exists()}
        ours = times["orbitset"]
        ratios = [f"{times[peer.lower()] / ours:.1f}" if peer.lower() in times else "" for peer in PEERS]
        print(f"| {group.name} | {ours:.{1 if ours < 100 else 0}f} | " + " | ".join(ratios) + " |")


def plot(times: dict[str, dict[Shape, float]]) -> str:
    """Time against the number of terms, both logarithmic, as SVG."""

    def x(terms: float) -> str:
        return f"{70 + 125 * math.log10(terms):.0f}"

    def y(time: float) -> str:
        return f"{400 - 48 * math.log10(max(time, 1)):.0f}"

    parts = ['<rect width="660" height="450" fill="white"/><text x="290" y="440">terms of each factor</text>']
    for power in range(5):
        at = x(10**power)
        parts.append(f'<path d="M{at} 16V400" stroke="#ddd"/><text x="{at}" y="418">{10**power:,}</text>')
    for power in range(9):
        at, label = y(10**power), f"{10 ** (power % 3)} {['ns', 'µs', 'ms'][power // 3]}"
        parts.append(f'<path d="M70 {at}H640" stroke="#ddd"/><text x="14" y="{at}">{label}</text>')
    for row, (name, colour) in enumerate(zip(times, ["#0072b2", "#e69f00", "#009e73", "#cc79a7"], strict=False)):
        dots = "".join(f'<circle cx="{x(shape[2])}" cy="{y(time)}" r="3"/>' for shape, time in times[name].items())
        parts.append(f'<g fill="{colour}">{dots}<text x="90" y="{40 + 18 * row}">● {name}</text></g>')
    opening = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 660 450" font-family="sans-serif" font-size="13">'
    return "\n".join([opening, *parts, "</svg>\n"])


def sweep(table: str) -> None:
    """Prints how many times faster orbitset is than the best peer at each shape, and draws the plot."""
    times: dict[str, dict[Shape, float]] = {}
    for row in (row for row in csv.DictReader(table.splitlines()) if row["library"] in GENERAL):
        shape = int(row["order"]), int(row["nvars"]), int(row["terms"])
        times.setdefault(row["library"], {})[shape] = float(row["ns"])
    (ROOT / "docs" / "sweep.svg").write_text(plot(times), encoding="utf-8")
    ours = times.pop("orbitset")
    print("| order | " + " | ".join(map(str, range(1, 10))) + " |\n" + "| --- " * 10 + "|")
    for order in range(1, 9):
        shapes = [shape for shape in ours if shape[0] == order]
        ratios = [min(peer.get(shape, math.inf) for peer in times.values()) / ours[shape] for shape in shapes]
        print(f"| {order} | " + " | ".join(f"{ratio:.1f}" for ratio in ratios) + " |")


def main() -> None:
    results = SCRATCH / "criterion"
    shutil.rmtree(results, ignore_errors=True)
    environment = os.environ | install() | {"CRITERION_HOME": str(results), "OMP_NUM_THREADS": "1"}
    bench = ["cargo", "bench", "--no-default-features", "--bench"]
    if sys.argv[1:] == ["--sweep"]:
        sweep(subprocess.check_output([*bench, "sweep"], cwd=ROOT, env=environment, text=True))
    else:
        command = [*bench, "algebra", "--", *sys.argv[1:]]
        subprocess.run(command, cwd=ROOT, env=environment, check=True, stdout=sys.stderr)
        print_ratios(results)


if __name__ == "__main__":
    main()
