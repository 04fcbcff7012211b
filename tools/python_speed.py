"""Time the Python package: its algebra beside DACEyPy's, and its plug-ins beside the same examples in Rust.

pip install ./python daceypy; python tools/python_speed.py

Each figure is the median of runs that alternate between the two sides.
"""

import functools
import operator
import statistics
import subprocess
import sys
import time
import timeit
from collections.abc import Callable
from pathlib import Path
from typing import Any

import daceypy
import numpy as np
import orbitset
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parent.parent
RUNS = 9
CENTRE = [7000.0, -1200.0, 300.0, 1.0, 6.5, -3.0]
POINTS = np.random.default_rng(1).uniform(-1, 1, (1000, 6))
# Orders and numbers of variables that are not compiled in.
OTHER_SHAPES = ((20, 1), (14, 2), (60, 2), (4, 4), (20, 3), (5, 7), (8, 6), (12, 6), (3, 12), (2, 20))
# The example's time after the imports, in a new process, so that nothing is warm that is cold in Rust.
TIMED = "import time, {0}; start = time.perf_counter(); {0}.main(); print(time.perf_counter() - start)"


def gravity(state: Any) -> Any:
    """The first component of the pull of the Earth with its J2."""
    square = state[0] * state[0] + state[1] * state[1] + state[2] * state[2]
    return state[0] * -398600.44 / (square * square.sqrt()) * (1 + 66063.1 / square * (1 - 5 * state[2] ** 2 / square))


def tasks(
    variables: list[Any], invert: Callable[[Any], Any], evaluate: Callable[[Any], Any]
) -> dict[str, Callable[[], Any]]:
    a, b = ((sum(variables[1:], variables[0]) * scale).sin() + 2 for scale in (0.1, 0.2))
    mapped = [own - centre + 0.1 * a * a for own, centre in zip(variables, CENTRE, strict=True)]
    deviations = [own - float(evaluate(own)[-1]) for own in mapped]
    return {
        "sum": lambda: a + b,
        "product": lambda: a * b,
        "quotient": lambda: a / b,
        "`numpy.sin`": lambda: np.sin(a),
        "J2's pull": lambda: gravity(variables),
        "inversion": lambda: invert(deviations)[0],
        "1,000 points": lambda: evaluate(a),
    }


def seconds(task: Callable[[], Any]) -> float:
    count = max(1, int(0.02 / timeit.timeit(task, number=1)))
    return timeit.timeit(task, number=count) / count


def algebra(order: int) -> dict[str, tuple[float, float]]:
    """Our microseconds for each task, and how many times faster that is."""
    daceypy.DA.init(order, 6)
    points = np.vstack([POINTS, np.zeros(6)])

    def of_peer(polynomial: Any) -> NDArray[np.float64]:
        compiled = polynomial.compile()
        return np.array([compiled.eval(point)[0] for point in points])

    ours = tasks(orbitset.Taylor.variables(CENTRE, order), orbitset.invert, lambda own: own.evaluate(points))
    variables = [centre + daceypy.DA(k + 1) for k, centre in enumerate(CENTRE)]
    theirs = tasks(variables, lambda own: daceypy.array(own).invert(), of_peer)
    figures = {}
    for name, task in ours.items():
        a, b = task(), theirs[name]()
        values = (a, b) if isinstance(a, np.ndarray) else (a.evaluate(points), of_peer(b))
        np.testing.assert_allclose(values[0], values[1], rtol=1e-9, atol=1e-9)
        pairs = [(seconds(task), seconds(theirs[name])) for _ in range(RUNS)]
        figures[name] = statistics.median(1e6 * own for own, _ in pairs), statistics.median(y / x for x, y in pairs)
    return figures


def other_shape(order: int, nvars: int) -> tuple[int, float, list[float]]:
    """The number of coefficients, our microseconds for a product, and how many times faster each operation is."""
    daceypy.DA.init(order, nvars)
    sides = []
    for variables in (orbitset.Taylor.variables(np.zeros(nvars), order), daceypy.array.identity(nvars)):
        total = sum(variables[1:], variables[0])
        sides.append([(total * scale + 0.3).sin() + 2 for scale in (0.9, 0.7)])
    operations: list[Callable[..., Any]] = [operator.add, operator.mul, operator.truediv, lambda a, _: a.sin()]
    times = []
    for operation in operations:
        ours, theirs = (functools.partial(operation, *side) for side in sides)
        np.testing.assert_allclose(
            ours().evaluate(np.full(nvars, 0.01)), theirs().eval(np.full(nvars, 0.01)), rtol=1e-9
        )
        times.append([(seconds(ours), seconds(theirs)) for _ in range(RUNS)])
    ratios = [statistics.median(y / x for x, y in pairs) for pairs in times]
    return len(sides[0][0].coefficients), statistics.median(1e6 * own for own, _ in times[1]), ratios


def example(name: str) -> tuple[float, float]:
    """Python's milliseconds, and how many times Rust's that is."""
    subprocess.run(["cargo", "build", "--quiet", "--release", "--example", name], cwd=ROOT, check=True)
    pairs = []
    for _ in range(RUNS):
        start = time.perf_counter()
        subprocess.run([ROOT / "target/release/examples" / name], stdout=subprocess.DEVNULL, check=True)
        rust = time.perf_counter() - start
        printed = subprocess.check_output([sys.executable, "-c", TIMED.format(name)], cwd=ROOT / "python/examples")
        pairs.append((float(printed.split()[-1]), rust))
    return statistics.median(1e3 * own for own, _ in pairs), statistics.median(x / y for x, y in pairs)


def main() -> None:
    orders = {order: algebra(order) for order in (2, 4, 6)}
    print("| 6 variables |" + "".join(f" order {order}, µs | times DACEyPy |" for order in orders))
    print("| --- " * (1 + 2 * len(orders)) + "|")
    for name in orders[2]:
        print(f"| {name} |" + "".join(f" {own[name][0]:.3g} | {own[name][1]:.1f} |" for own in orders.values()))
    print(
        "\n| order | variables | coefficients | product, µs | sum | product | quotient | sine |\n" + "| --- " * 8 + "|"
    )
    for shape in OTHER_SHAPES:
        length, product, ratios = other_shape(*shape)
        print(f"| {shape[0]} | {shape[1]} | {length:,} | {product:.3g} |" + "".join(f" {own:.1f} |" for own in ratios))
    print("\n| example | Python, ms | times Rust's time |\n| --- | --- | --- |")
    for name in ("thrust", "space_telescope"):
        milliseconds, ratio = example(name)
        print(f"| `{name}` | {milliseconds:.3g} | {ratio:.2f} |")


if __name__ == "__main__":
    main()
