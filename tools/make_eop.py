#!/usr/bin/env python3
"""Rebuild the embedded Earth orientation table from the IERS file finals2000A.all.

    tools/make_eop.py finals2000A.all

The PyPI package astropy-iers-data carries a current copy. The table is little-endian: the first
day's MJD (i32), then for each day at 0 h UTC: UT1-UTC in 0.1 us (i32), xp and yp in 20 uas and
dX and dY in 1 uas (i16 each). Bulletin B values are taken where they exist, else Bulletin A.
"""

import struct
import sys
from pathlib import Path

TABLE = Path(__file__).resolve().parent.parent / "src" / "astro" / "data" / "eop.bin"
# For each value: its Bulletin B columns, its Bulletin A columns, and stored units per file unit.
FIELDS = [
    (slice(154, 165), slice(58, 68), 1e7),
    (slice(134, 144), slice(18, 27), 5e4),
    (slice(144, 154), slice(37, 46), 5e4),
    (slice(165, 175), slice(97, 106), 1e3),
    (slice(175, 185), slice(116, 125), 1e3),
]


def record(line: str) -> bytes:
    values = (round(float(line[b].strip() or line[a].strip() or 0) * scale) for b, a, scale in FIELDS)
    return struct.pack("<i4h", *values)


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    lines = [line for line in Path(sys.argv[1]).read_text().splitlines() if line[58:68].strip()]
    days = [round(float(line[7:15])) for line in lines]
    if days != list(range(days[0], days[0] + len(days))):
        sys.exit("the file's days are not consecutive")
    TABLE.write_bytes(struct.pack("<i", days[0]) + b"".join(map(record, lines)))
    print(f"MJD {days[0]} to {days[-1]}")


if __name__ == "__main__":
    main()
