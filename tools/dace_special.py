"""Writes tests/data/dace-special.json: DACE's own text for functions that the tests compare with.

Needs `daceypy`. Usage: python tools/dace_special.py > tests/data/dace-special.json
"""

import json
import sys

from daceypy import DA


def cases(centre: float) -> dict[str, str]:
    """Each function of one fixed polynomial in three variables, by name."""
    x = centre + 0.3 * DA(1) - 0.2 * DA(2) + 0.1 * DA(1) * DA(3)
    found = {"argument": x, "erfc": x.erfc(), "gamma": x.GammaFunction(), "digamma": x.PsiFunction(0)}
    if centre > 0:
        found["ln_gamma"] = x.LogGammaFunction()
        for n in (-1, 0, 3):
            found[f"j {n}"] = x.BesselJFunction(n)
            found[f"y {n}"] = x.BesselYFunction(n)
            found[f"i {n}"] = x.BesselIFunction(n)
            found[f"k {n}"] = x.BesselKFunction(n)
    return {name: str(value) for name, value in found.items()} | {"radius": repr(float(x.exp().convRadius(1e-6)))}


if __name__ == "__main__":
    DA.init(3, 3)
    DA.setEps(1e-300)
    json.dump([cases(centre) for centre in (-1.6, 0.7, 12.5)], sys.stdout, indent=0)
