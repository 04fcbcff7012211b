"""Time Python's `integrate` beside DACEyPy's integrator and heyoka, and its splitting beside DACEyPy's.

pip install ./python daceypy; pip install --only-binary :all: heyoka; python tools/python_flows.py

Each figure is the median of runs that alternate between the sides, once they have given the same results. Our times
include recording the function. heyoka's compilation is not counted, and it does not split.
"""

import contextlib
import io
import math
import statistics
import time
from collections.abc import Callable, Sequence
from typing import Any

import daceypy
import heyoka
import numpy as np
import orbitset

RUNS = 3
TOLERANCE = 1e-12
# An ellipse of eccentricity 0.5 and of period 17.8, in units that make its perigee and the gravitational parameter 1.
START = np.array([1.0, 0.0, 0.0, 0.0, 0.8 * math.sqrt(1.5), 0.6 * math.sqrt(1.5)])
SPAN = 18.0
SCALE = 1e-4
POINT = np.array([0.9, -0.8, 0.7, -0.6, 0.5, -0.4])


def kepler(state: Any) -> list[Any]:
    pull = -((state[0] * state[0] + state[1] * state[1] + state[2] * state[2]) ** -1.5)
    return [state[3], state[4], state[5], pull * state[0], pull * state[1], pull * state[2]]


def bump(x: Any) -> list[Any]:
    return [np.exp(-2 * (x[0] * x[0] + x[1] * x[1])) * np.sin(3 * x[0] + x[-1])]


class Peer(daceypy.integrator):  # type: ignore[misc]
    @staticmethod
    def f(x: Any, t: float) -> Any:
        return daceypy.array(kepler(x))


class SplittingPeer(daceypy.ADSintegrator):  # type: ignore[misc]
    f = staticmethod(Peer.f)


def prepared(peer: Any) -> Any:
    peer.loadTime(0.0, SPAN)
    peer.loadTol(TOLERANCE, TOLERANCE)
    peer.loadStepSize()
    return peer


def timed(task: Callable[[], Any]) -> float:
    """CPU seconds. A short task is repeated, since its first call finds the caches cold."""
    start, count = time.process_time(), 0
    while count == 0 or time.process_time() - start < 0.05:
        task()
        count += 1
    return (time.process_time() - start) / count


def compared(ours: Callable[[], Any], *peers: Callable[[], Any]) -> str:
    """Cells with our milliseconds, and how many times as long each peer takes."""
    runs = [[timed(task) for task in (ours, *peers)] for _ in range(RUNS)]
    ratios = (statistics.median(run[k] / run[0] for run in runs) for k in range(1, len(peers) + 1))
    return f"{1e3 * statistics.median(run[0] for run in runs):.3g} | " + " | ".join(f"{own:.3g}" for own in ratios)


def displaced(variables: Sequence[Any], scales: Sequence[float]) -> list[Any]:
    """The start, with its first components moved by the variables."""
    moved = [centre + scale * own for centre, scale, own in zip(START, scales, variables, strict=False)]
    return moved + [centre + 0 * variables[0] for centre in START[len(moved) :]]


def flow(order: int, nvars: int) -> str:
    daceypy.DA.init(order, nvars)
    start = displaced(orbitset.Taylor.variables(np.zeros(nvars), order), [SCALE] * nvars)
    theirs = daceypy.array(displaced(daceypy.array.identity(nvars), [SCALE] * nvars))

    def ours() -> Any:
        return orbitset.integrate(lambda _, state: kepler(state), (0, SPAN), start, TOLERANCE).y[0]

    def of_dace() -> Any:
        return prepared(Peer(daceypy.RK.RK78(), daceypy.array)).propagate(theirs, 0.0, SPAN)[0]

    names = heyoka.make_vars(*"abcdef")
    system = heyoka.var_ode_sys(list(zip(names, kepler(names), strict=True)), names[:nvars], order)
    compiled = heyoka.taylor_adaptive(system, START, tol=TOLERANCE, compact_mode=order > 1)
    first = compiled.state.copy()

    def of_heyoka() -> None:
        compiled.time, compiled.state[:] = 0, first
        compiled.propagate_until(SPAN)

    of_heyoka()
    found = [of_dace().eval(POINT[:nvars]), compiled.eval_taylor_map(SCALE * POINT[:nvars])[0]]
    np.testing.assert_allclose(found, ours().evaluate(POINT[:nvars]), atol=1e-8)
    return f"| {order} | {nvars} | {compared(ours, of_dace, of_heyoka)} |"


def splitting(name: str, order: int, nvars: int) -> str:
    daceypy.DA.init(order, nvars)
    box, scales = daceypy.array.identity(nvars), [0.008, 0.08]

    def ours() -> orbitset.Manifold:
        if name == "split":
            return orbitset.split(bump, nvars, order, 1e-5, max_domains=10_000)
        start = displaced(orbitset.Taylor.variables(np.zeros(nvars), order), scales)
        return orbitset.split_flow(lambda _, state: kepler(state), (0, SPAN), start, 1e-4)

    def theirs() -> Any:
        if name == "split":

            def expanded(own: Any) -> Any:
                return daceypy.ADS(own.box, own.nsplit, daceypy.array(bump(own.box)))

            return daceypy.ADS.eval([daceypy.ADS(box)], 1e-5, 20, expanded, log_fun=lambda *_: None)
        peer = prepared(SplittingPeer(daceypy.RK.RK78()))
        peer.loadADSopt(1e-4, 20)
        with contextlib.redirect_stdout(io.StringIO()):
            ends = peer.propagate([daceypy.ADS(daceypy.array(displaced(box, scales)))], 0.0, SPAN)
        return [own.ADSPatch for own in ends]

    manifold, domains = ours(), theirs()
    centres = manifold.evaluate([own.center() for own in domains])[:, 0]
    assert manifold.is_accurate
    np.testing.assert_allclose(centres, [own.manifold[0].cons() for own in domains], atol=1e-2)
    return f"| `{name}` | {order} | {nvars} | {len(manifold.patches)}; {len(domains)} | {compared(ours, theirs)} |"


def main() -> None:
    print("| order | variables | ms | times DACEyPy | times heyoka |\n" + "| --- " * 5 + "|")
    for shape in ((1, 6), (2, 6), (4, 6), (4, 2), (8, 2), (4, 4)):
        print(flow(*shape), flush=True)
    print("\n| function | order | variables | domains: ours; DACEyPy's | ms | times DACEyPy |\n" + "| --- " * 6 + "|")
    for case in (("split", 4, 2), ("split", 8, 2), ("split", 6, 3), ("split_flow", 8, 2), ("split_flow", 14, 2)):
        print(splitting(*case), flush=True)


if __name__ == "__main__":
    main()
