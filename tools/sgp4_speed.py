"""Time SGP4 beside the `sgp4` crate and astroz, on one thread.

pip install astroz; python tools/sgp4_speed.py

Each takes 256 made-up low orbits to 1,440 times. A figure is the median of three runs, and a run is the fastest in a
second. astroz is GPL, so only this script loads it.
"""

import os
import statistics
import subprocess
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path

os.environ["ASTROZ_THREADS"] = "1"

import astroz

ROOT = Path(__file__).resolve().parent.parent
OBJECTS, MINUTES = 256, 1440


def element_set(k: int) -> str:
    angles = f"{30 + k / 4:8.4f} {k:8.4f} {1000 + 100 * k:07d} {k * 7 % 360:8.4f} {k * 13 % 360:8.4f}"
    lines = [
        f"1 {k + 1:05d}U 24001A   24001.00000000  .00000000  00000+0  10000-3 0  999",
        f"2 {k + 1:05d} {angles} {15 - k / 128:11.8f}    1",
    ]
    return "".join(f"{line}{sum(int(c) if c.isdigit() else c == '-' for c in line) % 10}\n" for line in lines)


def of_astroz(text: str) -> float:
    """The nanoseconds for one state."""
    objects, minutes, start = astroz.Constellation(text), list(range(MINUTES)), datetime(2024, 1, 1, tzinfo=UTC)
    end, times = time.perf_counter() + 1, list[float]()
    while time.perf_counter() < end:
        began = time.process_time()
        astroz.propagate(objects, minutes, start_time=start, output="teme", velocities=True)
        times.append(time.process_time() - began)
    return 1e9 * min(times) / (OBJECTS * MINUTES)


def main() -> None:
    bench = ["cargo", "bench", "--quiet", "--no-default-features", "--features", "orbits", "--bench", "sgp4"]
    text, runs = "".join(map(element_set, range(OBJECTS))), []
    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch) / "sets.tle").write_text(text)
        for _ in range(3):
            printed = subprocess.check_output(bench, cwd=ROOT, text=True, env=os.environ | {"ORBITSET_TLE": str(path)})
            runs.append([*map(float, printed.split()), of_astroz(text)])
    print("| library | ns a state |\n| --- | --- |")
    for name, own in zip(["orbitset", "`sgp4`", "astroz"], zip(*runs, strict=True), strict=True):
        print(f"| {name} | {statistics.median(own):.3g} |")


if __name__ == "__main__":
    main()
