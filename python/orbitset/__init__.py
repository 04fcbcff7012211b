"""Orbit sets: every orbit that a few telescope or radar measurements allow, as Taylor polynomials.

The jobs are the command's, with its options as keywords and its JSON's keys as attributes. States are in the GCRF, in
km and km/s, and times are UTC. A `Force`, `Dynamics` or `Sensor` is a Python function, recorded once and run in Rust.
"""

from ._catalogue import Catalogue
from ._equations import Solution, integrate, split_flow
from ._errors import Error, Failed, InputError, OrbitWarning, TraceError
from ._jobs import approach, associate, convert, fit, identify, iod, predict, simulate
from ._manifold import Manifold, ManifoldPatch, split
from ._matrices import array
from ._native import Taylor, __version__, invert
from ._plugins import Dynamics, Force, Sensor, Unknown
from ._results import Fields, Result, Results, Simulation
from ._sets import OrbitSet, Patch, load, save
from ._statistics import Mixture, Moments, moments
from ._trace import Instant, vector, where

__all__ = [
    "Catalogue",
    "Dynamics",
    "Error",
    "Failed",
    "Fields",
    "Force",
    "InputError",
    "Instant",
    "Manifold",
    "ManifoldPatch",
    "Mixture",
    "Moments",
    "OrbitSet",
    "OrbitWarning",
    "Patch",
    "Result",
    "Results",
    "Sensor",
    "Simulation",
    "Solution",
    "Taylor",
    "TraceError",
    "Unknown",
    "__version__",
    "approach",
    "array",
    "associate",
    "convert",
    "fit",
    "identify",
    "integrate",
    "invert",
    "iod",
    "load",
    "moments",
    "predict",
    "save",
    "simulate",
    "split",
    "split_flow",
    "vector",
    "where",
]
