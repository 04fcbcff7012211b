"""Time the Taylor map of twelve hours of a low orbit beside heyoka, and print how many times faster orbitset is.

pip install --only-binary :all: heyoka; python tools/flow.py

Each figure is the median of three runs of `cargo bench --bench flow`, each beside one of heyoka. A run is the fastest
propagation in a second. heyoka's compilation is not counted, and the two must end within 10 m of each other.
"""

import statistics
import subprocess
import time
from pathlib import Path
from typing import Any

import heyoka

ROOT = Path(__file__).resolve().parent.parent
START = [-3300.0, 4400.0, 4650.0, 3.5, -3.4, 5.65]
MU, RADIUS, J2 = 398600.4415, 6378.1363, 1.08262668e-3
# The Earth's rotation angle at the start, and its rate. heyoka's pole stays fixed, which moves the end by metres.
ANGLE, SPIN = 4.894987, 7.292115146706979e-5
AGREEMENT_KM = 0.01


def acceleration(model: str, place: list[Any]) -> list[Any]:
    if model == "j2":
        square = heyoka.sum([part * part for part in place])
        size, tilt = 1.5 * J2 * RADIUS**2 / square, 5.0 * place[2] * place[2] / square
        central = -MU * square**-1.5
        return [central * part * (1.0 + size * (k - tilt)) for part, k in zip(place, (1.0, 1.0, 3.0), strict=True)]
    cos, sin = (function(ANGLE + SPIN * heyoka.time) for function in (heyoka.cos, heyoka.sin))

    def turned(vector: list[Any], sense: float) -> list[Any]:
        return [cos * vector[0] + sense * sin * vector[1], cos * vector[1] - sense * sin * vector[0], vector[2]]

    return turned(heyoka.model.egm2008_acc(turned(place, 1.0), 16, 16, mu=MU, a=RADIUS), -1.0)


def of_heyoka(model: str, order: int) -> tuple[float, float]:
    """The seconds, and the last x."""
    state = list(heyoka.make_vars("x", "y", "z", "vx", "vy", "vz"))
    equations = list(zip(state, state[3:] + acceleration(model, state[:3]), strict=True))
    system = heyoka.var_ode_sys(equations, heyoka.var_args.vars, order) if order else equations
    # Only the smallest systems can be compiled whole in reasonable time.
    solver = heyoka.taylor_adaptive(system, START, tol=1e-12, compact_mode=(model, order) not in [("j2", 0), ("j2", 1)])
    initial, end, times = solver.state.copy(), time.perf_counter() + 1, list[float]()
    while not times or time.perf_counter() < end:
        solver.time, solver.state[:] = 0.0, initial
        began = time.perf_counter()
        solver.propagate_until(43_200.0)
        times.append(time.perf_counter() - began)
    return min(times), float(solver.state[0])


def main() -> None:
    bench = ["cargo", "bench", "--quiet", "--no-default-features", "--features", "orbits", "--bench", "flow"]
    runs: dict[tuple[str, str], list[tuple[float, float]]] = {}
    for _ in range(3):
        for model, order, seconds, x in map(
            str.split, subprocess.check_output(bench, cwd=ROOT, text=True).splitlines()
        ):
            theirs, their_x = of_heyoka(model, int(order))
            if abs(their_x - float(x)) > AGREEMENT_KM:
                raise SystemExit(f"{model} at order {order} ends at x = {x}, and in heyoka at {their_x}")
            runs.setdefault((model, order), []).append((float(seconds) * 1e3, theirs / float(seconds)))
    print("| model | order | orbitset, ms | times heyoka |\n| --- | --- | --- | --- |")
    for (model, order), own in runs.items():
        milliseconds, ratio = map(statistics.median, zip(*own, strict=True))
        print(f"| {model} | {order} | {milliseconds:.3g} | {ratio:.3g} |")


if __name__ == "__main__":
    main()
