"""The time and the memory of one night of radar tracks, against a catalogue of imported orbits.

python tools/catalogue_speed.py ORBITSET [OBJECTS]

Each object is imported as it was at its first track, with errors of 30 m and 3 cm/s. Its later tracks are the night. Shares
of the objects are then added, each to a copy of the whole catalogue.
"""

import csv
import json
import os
import random
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

SENSORS = """[radar]
lat_deg = 44.07
lon_deg = 5.53
height_m = 180
sigma_angle_arcsec = 72
sigma_range_m = 20
sigma_range_rate_m_s = 0.2
"""
SURVEY = "--population leo --hours 32 --cadence 15 --max-instants 8 --elevation 10,90 --gravity-degree 36"
TRACKS_AN_OBJECT = 4
SHARES = (1 / 16, 1 / 4, 1)
AXES = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
COLUMNS = ("x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s")
SIGMAS = (0.03,) * 3 + (3e-5,) * 3

Row = dict[str, str]


def message(number: int, truth: Row, draw: random.Random) -> str:
    """An OPM of a true state, with errors as its covariance says."""
    lines = ["CCSDS_OPM_VERS = 2.0", "CREATION_DATE = 2022-01-01T00:00:00", "ORIGINATOR = BENCHMARK"]
    lines += [f"OBJECT_NAME = OBJECT {number}", f"OBJECT_ID = {number}", "CENTER_NAME = EARTH", "REF_FRAME = GCRF"]
    lines += ["TIME_SYSTEM = UTC", f"EPOCH = {truth['time']}"]
    lines += [f"{AXES[k]} = {draw.gauss(float(truth[COLUMNS[k]]), SIGMAS[k])}" for k in range(6)]
    lines += [f"C{AXES[i]}_{AXES[j]} = {SIGMAS[i] ** 2 * (i == j)}" for i in range(6) for j in range(i + 1)]
    return "\n".join(lines) + "\n"


def measured(arguments: Iterable[str], folder: Path) -> tuple[str, float, float]:
    """A command's output, its CPU seconds, and its peak memory in MB."""
    with (folder / "output").open("w") as output:
        child = subprocess.Popen(list(arguments), cwd=folder, stdout=output, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if os.waitstatus_to_exitcode(status) not in (0, 1):
        raise SystemExit(f"{child.args!r} failed")
    return (folder / "output").read_text(), usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    command, count = str(Path(sys.argv[1]).resolve()), int(sys.argv[2]) if sys.argv[2:] else 5000
    with tempfile.TemporaryDirectory() as scratch:
        folder, draw = Path(scratch), random.Random(1)
        (folder / "sensors.toml").write_text(SENSORS)
        # Some of the population is never in view.
        how = f"simulate --sensors sensors.toml --truth truth.csv --objects {count * 4 // 3} {SURVEY}"
        measured([command, *how.split(), "--output", "all.csv"], folder)
        passes: dict[str, list[Row]] = {}
        for row in csv.DictReader((folder / "truth.csv").read_text().splitlines()):
            passes.setdefault(row["object"], []).append(row)
        objects = [own for own in passes.values() if len(own) > TRACKS_AN_OBJECT][:count]
        (folder / "all.opm").write_text("".join(message(k, own[0], draw) for k, own in enumerate(objects, 1)))
        _, seconds, _ = measured([command, "catalogue", "import", "start.db", "all.opm"], folder)
        print(f"{len(objects):,} objects imported in {seconds:.0f} s")

        print("| tracks | with the right object | with a wrong one | CPU, s | ms a track | memory, MB |")
        for share in SHARES:
            seen = enumerate(objects[: round(share * len(objects))], 1)
            truth = {row["track"]: number for number, own in seen for row in own[1 : TRACKS_AN_OBJECT + 1]}
            with (folder / "all.csv").open() as source, (folder / "night.csv").open("w", newline="") as night:
                rows = csv.DictReader(source)
                writer = csv.DictWriter(night, rows.fieldnames or [])
                writer.writeheader()
                writer.writerows(row for row in rows if row["track"] in truth)
            shutil.copy(folder / "start.db", folder / "sky.db")
            how = "catalogue add sky.db night.csv --sensors sensors.toml --json --threads 1"
            text, seconds, memory = measured([command, *how.split()], folder)
            placed = [line for line in map(json.loads, text.splitlines()) if "object" in line]
            right = sum(line["object"]["number"] == truth[line["tracks"][0]] for line in placed)
            figures = (
                f"{right:,} | {len(placed) - right} | {seconds:.0f} | {1e3 * seconds / len(truth):.0f} | {memory:.0f}"
            )
            print(f"| {len(truth):,} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
