"""How well `associate` links simulated optical tracklets of high objects, alone and in close company, and how fast.

python tools/linking.py ORBITSET
"""

import csv
import json
import math
import os
import random
import subprocess
import sys
import tempfile
from collections import defaultdict
from datetime import UTC, datetime, timedelta
from itertools import combinations
from pathlib import Path

SENSORS = "[scope]\nlat_deg = 28.3\nlon_deg = -16.5\nheight_m = 2390\nsigma_angle_arcsec = 1\n"
DUSK = datetime(2024, 1, 15, 20, tzinfo=UTC)
NIGHTS, HOURS = 4, range(0, 10, 2)
# Five instants in a minute.
SECONDS = range(0, 61, 15)
LOWEST_ELEVATION = 20
GEO_RADIUS, GEO_SPEED = 42_164.0, 3.07466
# The right ascension of the site's meridian at dusk, rad.
MERIDIAN = 0.67

Row = dict[str, str]


def tracklets(command: str, folder: Path, source: list[str], seed: int) -> list[list[list[Row]]]:
    """For each object, one or two of each night's tracklets that are well above the horizon."""
    starts = [DUSK + timedelta(days=night, hours=hour) for night in range(NIGHTS) for hour in HOURS]
    times = ",".join((start + timedelta(seconds=second)).isoformat() for start in starts for second in SECONDS)
    how = f"--sensors sensors.toml --measure ra-dec,az-el --truth truth.csv --seed {seed} --at {times}".split()
    text = subprocess.check_output([command, "simulate", *source, *how], cwd=folder, text=True)
    tracks = defaultdict(list)
    for row in csv.DictReader(text.splitlines()):
        tracks[row["track"]].append(row)
    nights: dict[str, dict[int, list[list[Row]]]] = defaultdict(lambda: defaultdict(list))
    for truth in csv.DictReader((folder / "truth.csv").read_text().splitlines()):
        rows = tracks[truth["track"]]
        if float(rows[0]["el_deg"]) > LOWEST_ELEVATION:
            nights[truth["object"]][(datetime.fromisoformat(truth["time"]) - DUSK).days].append(rows)
    draw = random.Random(seed)
    return [
        [rows for night in own.values() for rows in draw.sample(night, min(len(night), draw.randint(1, 2)))]
        for own in nights.values()
    ]


def clusters(count: int, size: int, apart_deg: float) -> list[list[str]]:
    """Geostationary objects in rows, 10° from one row to the next, each tilted by up to its spacing."""
    draw, sources = random.Random(1), []
    for k in range(count * size):
        angle = MERIDIAN + math.radians(10 * (k // size - count / 2) + apart_deg * (k % size))
        z, vz = (math.radians(apart_deg) * draw.uniform(-0.7, 0.7) * unit for unit in (GEO_RADIUS, GEO_SPEED))
        cos, sin = math.cos(angle), math.sin(angle)
        sources.append([f"--state={GEO_RADIUS * cos},{GEO_RADIUS * sin},{z},{-GEO_SPEED * sin},{GEO_SPEED * cos},{vz}"])
    return sources


def score(command: str, folder: Path, sources: list[list[str]]) -> str:
    objects = [own for seed, source in enumerate(sources, 1) for own in tracklets(command, folder, source, seed)]
    # In time order, so that the file does not tell the objects.
    tracks = sorted(((rows, k) for k, own in enumerate(objects) for rows in own), key=lambda own: own[0][0]["time"])
    lines = [
        f"{id},{row['time']},{row['ra_deg']},{row['dec_deg']}" for id, (rows, _) in enumerate(tracks) for row in rows
    ]
    (folder / "all.csv").write_text("\n".join(["track,time,ra_deg,dec_deg", *lines]))
    arguments = [command, "associate", "all.csv", "--sensors", "sensors.toml", "--json", "--threads", "1"]
    before = sum(os.times()[2:4])
    done = subprocess.run(arguments, cwd=folder, stdout=subprocess.PIPE, text=True, check=False)
    seconds = sum(os.times()[2:4]) - before
    if done.returncode not in (0, 1):
        raise SystemExit(done.returncode)
    found = false = silent = 0
    for line in map(json.loads, done.stdout.splitlines()):
        pairs = [tracks[int(a)][1] == tracks[int(b)][1] for a, b in combinations(line["tracks"], 2)]
        if line["status"] == "ok":
            found, false = found + sum(pairs), false + pairs.count(False)
            silent += 0 if line["warnings"] else pairs.count(False)
    true = sum(math.comb(len(own), 2) for own in objects)
    return f"{len(objects)} | {len(tracks):,} | {found:,} of {true:,} | {false} | {silent} | {seconds:.1f}"


def main() -> None:
    command = str(Path(sys.argv[1]).resolve())
    cases = {
        "Geosynchronous, medium, transfer and Molniya orbits": [
            ["--population", kind, "--objects", "100"] for kind in ("geo", "meo", "gto", "molniya")
        ],
        "Geostationary, in pairs 0.1° apart": clusters(6, 2, 0.1),
        "Geostationary, in fives 0.05° apart": clusters(6, 5, 0.05),
        "Geosynchronous": [["--population", "geo", "--objects", "100"]],
        "Ten times as many": [["--population", "geo", "--objects", "1000"]],
    }
    print("| orbits | objects | tracklets | pairs found | false pairs | of those, with no warning | CPU time, s |")
    with tempfile.TemporaryDirectory() as scratch:
        (Path(scratch) / "sensors.toml").write_text(SENSORS)
        for name, sources in cases.items():
            print(f"| {name} | {score(command, Path(scratch), sources)} |", flush=True)


if __name__ == "__main__":
    main()
