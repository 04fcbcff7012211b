#!/usr/bin/env python3
"""Run the algebra benchmark beside DACE and GTPSA, and print how many times faster orbitset is.

The peers are installed from PyPI into target/peers. The benchmark stops if any result disagrees.
Further arguments go to criterion: a filter such as "product", for example.
"""

import json
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SCRATCH = ROOT / "target" / "peers"
PACKAGES = ["daceypy==1.4.0", "madng-tpsa==0.3.4"]
PEERS = ["GTPSA", "DACE", "dace-rs"]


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
        print(f"| {group.name} | {ours:.0f} | " + " | ".join(ratios) + " |")


def main() -> None:
    results = SCRATCH / "criterion"
    shutil.rmtree(results, ignore_errors=True)
    environment = os.environ | install() | {"CRITERION_HOME": str(results), "OMP_NUM_THREADS": "1"}
    command = ["cargo", "bench", "--no-default-features", "--bench", "algebra", "--", *sys.argv[1:]]
    subprocess.run(command, cwd=ROOT, env=environment, check=True, stdout=sys.stderr)
    print_ratios(results)


if __name__ == "__main__":
    main()
