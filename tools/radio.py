"""Measures fits of Doppler curves against simulated truth: how often the bounds hold, and how often a fit warns.

python tools/radio.py --bin ORBITSET [--trials N]

The object is that of tutorial 8. Its curves get no sigma, and noise that is correlated from each point to the next.
"""

import argparse
import csv
import io
import json
import math
import random
import statistics
import subprocess
import tempfile
from pathlib import Path
from typing import Any

DATA = Path(__file__).resolve().parent.parent / "examples/data"
SIGMA_HZ = 15.0
# The sigma of each pass's frequency, Hz; the mean and the sigma of its drift, Hz/s.
TRANSMITTERS = {"steady": (0.0, 0.0, 0.0), "drifting": (1000.0, -1.5, 0.5)}
Row = dict[str, str]


def run(binary: Path, folder: Path, *arguments: str | Path) -> str:
    return subprocess.run([binary, *arguments], cwd=folder, capture_output=True, text=True, check=False).stdout


def disturbed(rows: list[Row], transmitter: tuple[float, float, float], correlation: float, seed: int) -> str:
    """Exact curves, a point every 10 s, as CSV with a transmitter's errors and with noise."""
    draw, lines = random.Random(seed).gauss, ["track,time,frequency_hz"]
    for track in sorted({row["track"] for row in rows}):
        own = [row for row in rows if row["track"] == track]
        step, drift, noise = draw(2000, transmitter[0]), draw(*transmitter[1:]), draw(0, SIGMA_HZ)
        for k, row in enumerate(own):
            noise = correlation * noise + draw(0, SIGMA_HZ * math.sqrt(1 - correlation**2))
            error = step + drift * 10 * (k - len(own) / 2) + noise
            lines.append(f"{track},{row['time']},{float(row['frequency_hz']) + error}")
    return "\n".join(lines)


def summary(fits: list[dict[str, Any]], truth: list[float]) -> str:
    errors = [math.dist(fit["state"][:3], truth[:3]) for fit in fits]
    sigmas = [math.sqrt(sum(fit["covariance"][k][k] for k in range(3))) for fit in fits]
    ratio = math.sqrt(statistics.mean((error / sigma) ** 2 for error, sigma in zip(errors, sigmas, strict=True)))
    held = sum(all(a <= x <= b for a, x, b in zip(fit["lower"], truth, fit["upper"], strict=True)) for fit in fits)
    codes = [code for fit in fits for code in fit["warning_codes"]]
    warned = sum(bool(fit["warnings"]) for fit in fits)
    return f"{statistics.median(errors):.2f} | {ratio:.2f} | {held} of {len(fits)} | {warned} {sorted(set(codes))}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--bin", type=Path, required=True, help="the orbitset command")
    parser.add_argument("--trials", type=int, default=20)
    arguments = parser.parse_args()
    binary = arguments.bin.resolve()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "site.toml").write_text((DATA / "radio.toml").read_text().replace("sigma_", "# sigma_"))
        source: list[str | Path] = [
            "--tle",
            DATA / "cubesat.tle",
            "--sensors",
            DATA / "radio.toml",
            "--truth",
            "truth.csv",
        ]
        exact = run(binary, folder, "simulate", *source, "--hours", "36", "--cadence", "10", "--noise", "0")
        rows = list(csv.DictReader(io.StringIO(exact)))
        truth = [float(cell) for cell in (folder / "truth.csv").read_text().splitlines()[1].split(",")[3:9]]
        print("| transmitter | correlation | median error, km | rms of error over sigma | held | warned |")
        for name, transmitter in TRANSMITTERS.items():
            for correlation in (0.0, 0.8):
                fits = []
                for seed in range(arguments.trials):
                    (folder / "curves.csv").write_text(disturbed(rows, transmitter, correlation, seed))
                    fits.append(
                        json.loads(run(binary, folder, "fit", "curves.csv", "--sensors", "site.toml", "--json"))
                    )
                print(f"| {name} | {correlation} | {summary(fits, truth)} |", flush=True)


if __name__ == "__main__":
    main()
