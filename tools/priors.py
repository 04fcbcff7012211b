"""Whether a stored fit, updated with one more simulated pass, agrees with a fit of all the passes.

python tools/priors.py ORBITSET
"""

import csv
import json
import math
import subprocess
import sys
import tempfile
from collections import Counter
from itertools import product
from pathlib import Path
from typing import Any

SITE = "lat_deg = 28.3\nlon_deg = -16.5\nheight_m = 2390\n"
SENSORS = f"[telescope]\n{SITE}sigma_angle_arcsec = 1\n[radar]\n{SITE}sigma_angle_arcsec = 72\nsigma_range_m = 20\n"
# The seconds between instants, for each kind of orbit.
CADENCES = {"leo": 15, "meo": 120, "gto": 120, "molniya": 120}
# What docs/command.md promises, in sigmas and as a share of each sigma.
SHIFT, WIDTH = 0.5, 0.2


def run(command: str, folder: Path, arguments: str) -> dict[str, Any]:
    words = [command, *arguments.split(), "--sensors", "sensors.toml", "--json"]
    out = subprocess.run(words, cwd=folder, capture_output=True, text=True, check=False)
    line: dict[str, Any] = json.loads(out.stdout) if out.stdout else {"status": "failed", "reason": out.stderr.strip()}
    return line


def verdict(command: str, folder: Path, kind: str, sensor: str, passes: int, seed: int) -> str:
    how = f"--population {kind} --objects 1 --sensors sensors.toml --sensor {sensor} --seed {seed} --hours 240"
    how += f" --cadence {CADENCES[kind]} --min-instants 10 --max-instants 10 --cd 3 --cr 1.6"
    rows = subprocess.check_output([command, "simulate", *how.split()], cwd=folder, text=True).splitlines()
    header, earlier, last = rows[0], rows[1 : 1 + 10 * passes], rows[1 + 10 * passes : 11 + 10 * passes]
    if not last:
        return "too few passes in ten days"
    for name, own in [("earlier.csv", earlier), ("last.csv", last)]:
        (folder / name).write_text("\n".join([header, *own]))
    if run(command, folder, "fit earlier.csv --exact-dynamics --save earlier.set")["status"] != "ok":
        return "no orbit without the last pass"
    epoch = next(csv.DictReader([header, *last]))["time"]
    updated = run(command, folder, "fit last.csv --prior earlier.set")
    if updated["status"] != "ok":
        return f"refused: {updated['reason']}"
    whole = run(command, folder, f"fit earlier.csv last.csv --exact-dynamics --epoch {epoch}")
    for k in range(6):
        own_sigma, sigma = (math.sqrt(fit["covariance"][k][k]) for fit in (updated, whole))
        if abs(updated["state"][k] - whole["state"][k]) > SHIFT * sigma or abs(own_sigma / sigma - 1) > WIDTH:
            return f"differ, with warnings {updated['warning_codes']}: {kind}, {sensor}, {passes} passes, seed {seed}"
    return "agree"


def main() -> None:
    command = str(Path(sys.argv[1]).resolve())
    with tempfile.TemporaryDirectory() as scratch:
        (Path(scratch) / "sensors.toml").write_text(SENSORS)
        cases = product(CADENCES, ("telescope", "radar"), (1, 2, 5), (1, 2))
        verdicts = Counter(verdict(command, Path(scratch), *case) for case in cases)
    for name, count in verdicts.most_common():
        print(count, name)


if __name__ == "__main__":
    main()
