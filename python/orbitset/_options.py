"""The keywords of each job, for type checkers and editors. They are the command's flags, which a test confirms."""

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias, TypedDict

from numpy.typing import ArrayLike, NDArray

from ._callbacks import Splitter
from ._plugins import Dynamics, Force
from ._sets import Path
from ._times import Time
from ._waiting import Progress

Times: TypeAlias = Time | Sequence[Time] | NDArray[Any]
Names: TypeAlias = str | Sequence[str]
# Either end may be None.
Limits: TypeAlias = tuple[float | None, float | None]
Legs: TypeAlias = Literal["round-trip", "one-way"]


class Running(TypedDict, total=False):
    threads: int | None
    progress: Progress


class Reading(Running, total=False):
    gap: float
    tdm_range: Legs | None
    tdm_doppler: Legs | None
    tdm_doppler_sign: Literal["receding", "approaching"] | None


class Physics(Running, total=False):
    dynamics: Literal["numerical", "j2", "kepler", "sgp4"] | Dynamics | None
    gravity_degree: int | None
    area_to_mass: float | None
    cd: float | None
    cr: float | None
    bstar: float | None
    sun: bool | None
    moon: bool | None
    tides: bool | None
    relativity: bool | None
    exact_dynamics: bool | None
    space_weather: Path | None
    ephemeris: Path | None
    eop: Path | None
    forces: Force | Sequence[Force] | None


class Output(TypedDict, total=False):
    save: Path | None
    csv: Path | None
    opm: Path | None
    oem: Path | None
    omm: Path | None
    tle: Path | None
    samples: Path | None
    report: Path | None
    span: float
    step: float
    covariances: bool
    rtn: bool
    sample_count: int
    seed: int


class Splitting(TypedDict, total=False):
    splitter: Literal["ads", "loads"] | Splitter | None
    nonlinearity: float
    max_depth: int
    max_domains: int
    tolerance: float


class IodOptions(Reading, Physics, Splitting, Output, total=False):
    smoothing: Literal["orbit", "polynomial", "none"] | None
    degree: int | None
    confidence: float | None
    order: Literal[2, 4, 6]
    join: bool
    method: Literal["range-only", "one-angles", "both-angles"] | None
    shard: str | tuple[int, int] | None
    max_rivals: int
    split_elements: bool
    measurement_axes: bool
    limit_a: Limits | None
    limit_e: Limits | None
    limit_perigee: Limits | None


class FitOptions(Reading, Physics, Output, total=False):
    estimator: Literal["ls", "lsar"] | None
    no_prune: bool
    chain: Literal["auto", "always", "never"] | None
    solve_for: Names | None
    epoch: Time | None
    object: int | None
    max_rivals: int


class PredictOptions(Reading, Physics, Splitting, Output, total=False):
    at: Times | None
    until: Time | None
    passes: float | None
    sensor: str | None
    start: Time | None
    field: float | None
    dwell: float
    min_elevation: float
    sun_below: float | None
    any_light: bool
    process_noise: float
    object: int | Sequence[int] | None
    decay: bool
    days: float
    draws: int
    drag_sigma: float | None
    covariance_step: float


class IdentifyOptions(Reading, Physics, total=False):
    join: bool
    solve_for: Names | None


class AssociateOptions(Reading, Physics, Output, total=False):
    max_rivals: int


class Tables(Physics, total=False):
    csv: Path | None
    report: Path | None


class AddOptions(Reading, Tables, total=False):
    pass


class ExportOptions(Physics, Output, total=False):
    pass


class PlanOptions(Physics, total=False):
    sensor: Names | None
    start: Time | None
    hours: float
    dwell: float
    min_elevation: float
    sun_below: float
    field: float | None


class ApproachOptions(Physics, total=False):
    radius_m: float | None
    start: Time | None
    hours: float | None
    object: int | Sequence[int] | None
    within_km: float | None
    shard: str | tuple[int, int] | None
    precision: float
    seed: int
    process_noise: float
    report: Path | None
    cdm: Path | None


class SimulateOptions(Physics, total=False):
    tle: Path | None
    state: ArrayLike | None
    population: Literal["leo", "meo", "geo", "gto", "molniya"] | None
    objects: int | None
    sensor: Names | None
    measure: Names | None
    start: Time | None
    hours: float
    cadence: float
    at: Times | None
    azimuth: tuple[float, float] | None
    elevation: tuple[float, float] | None
    sun_below: float | None
    min_instants: int
    max_instants: int | None
    noise: float
    frequency_offset: float
    frequency_drift: float
    seed: int
    format: Literal["csv", "tdm"] | None
    output: Path | None
    truth: Path | None
