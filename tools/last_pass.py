"""How far each model of the air puts a low object from where it was seen on a pass that the fit did not have.

python tools/last_pass.py ORBITSET FIELD_FOLDER SW-All.csv
"""

import csv
import json
import math
import statistics
import subprocess
import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

GAP = timedelta(minutes=20)
# By the height of the perigee.
BANDS = {"under 700 km": (0, 700), "700 to 1,500 km": (700, 1500)}


def run(*arguments: object) -> dict[str, Any] | None:
    out = subprocess.run([*map(str, arguments), "--json"], capture_output=True, text=True, check=False).stdout
    line: dict[str, Any] = json.loads(out.splitlines()[0]) if out else {}
    return line if line.get("status") == "ok" else None


def direction(ra_deg: float, dec_deg: float) -> list[float]:
    ra, dec = math.radians(ra_deg), math.radians(dec_deg)
    return [math.cos(dec) * math.cos(ra), math.cos(dec) * math.sin(ra), math.sin(dec)]


def misses(command: str, folder: Path, weather: str, scratch: Path) -> tuple[float, list[float]] | None:
    """The height of the perigee, and each model's miss across the line of sight at the last pass, in km."""
    rows = list(csv.DictReader((folder / "observations.csv").read_text().splitlines()))
    times = [datetime.fromisoformat(row["time"]) for row in rows]
    cut = max(k for k in range(1, len(rows)) if times[k] - times[k - 1] > GAP)
    with (scratch / "earlier.csv").open("w") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows[:cut])
    sensors, stored, seen = ["--sensors", folder / "sensors.toml"], scratch / "set", rows[cut]
    air, height, found = ["--space-weather", weather], 0.0, []
    for dynamics, unknowns in [([], "auto"), (air, "auto"), ([], "daily-drag"), (air, "daily-drag")]:
        flags = [*sensors, *dynamics, "--exact-dynamics", "--solve-for", unknowns]
        fit = run(command, "fit", scratch / "earlier.csv", *flags, "--save", stored)
        later = fit and run(
            command, "predict", stored, *sensors, *dynamics, "--sensor", seen["sensor"], "--at", seen["time"]
        )
        if not (fit and later):
            return None
        look = {name: own["value"] for name, own in later["pointing"].items()}
        apart = math.dist(
            direction(look["ra_deg"], look["dec_deg"]), direction(float(seen["ra_deg"]), float(seen["dec_deg"]))
        )
        height = fit["elements"]["a_km"]["value"] * (1 - fit["elements"]["e"]["value"]) - 6378
        found.append(apart * look["range_km"])
    return height, found


def main() -> None:
    command, field, weather = sys.argv[1], Path(sys.argv[2]), sys.argv[3]
    index = csv.DictReader((field / "index.csv").read_text().splitlines())
    results = []
    with tempfile.TemporaryDirectory() as scratch:
        for name in (row["object"] for row in index if row["regime"] == "leo" and row["decoy_s"]):
            result = misses(command, field / name, weather, Path(scratch))
            print(name, "failed" if result is None else [round(x, 2) for x in (result[0], *result[1])], flush=True)
            results += [result] if result else []
    print("models: mean air; NRLMSISE-00; mean air with daily drag; NRLMSISE-00 with daily drag")
    for band, (low, high) in BANDS.items():
        own = [found for height, found in results if low <= height < high]
        medians = [round(statistics.median(column), 2) for column in zip(*own, strict=True)]
        wins = [sum(found[k] < found[0] for found in own) for k in range(1, 4)]
        print(f"{band}: {len(own)} objects, median miss {medians} km, better than the first in {wins}")


if __name__ == "__main__":
    main()
