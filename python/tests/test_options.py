"""The command declares each option. Its copies in Python's types, tables and manual agree with it."""

import re
import tomllib
import typing
from typing import Any, Literal

import pytest
from conftest import ROOT

import orbitset
from orbitset import _arguments, _inputs, _jobs, _native, _options, _times

JOBS = ["iod", "fit", "predict", "identify", "associate", "approach", "simulate", "convert"]
# These are Python's alone.
OWN = {"progress", "forces"}


def keywords(job: str) -> dict[str, Any]:
    """The type of each keyword that stands for a flag."""
    named = typing.get_type_hints(getattr(orbitset, job))
    positional = {"options", "return", "sets", "orbits"} | (set() if job == "predict" else {"observations"})
    typed = typing.get_type_hints(getattr(_options, f"{job.title()}Options", _options.Reading))
    return {name: kind for name, kind in (named | typed).items() if name not in OWN | positional}


def choices(kind: Any) -> set[str]:
    """The values of any `Literal` in a type."""
    if typing.get_origin(kind) is Literal:
        return set(map(str, typing.get_args(kind)))
    return {value for part in typing.get_args(kind) for value in choices(part)}


@pytest.mark.parametrize("job", JOBS)
def test_the_typed_keywords_are_all_the_flags(job: str) -> None:
    assert set(keywords(job)) == set(_arguments.flags(job))


@pytest.mark.parametrize("job", JOBS)
def test_each_keyword_is_passed_as_its_type_says(job: str) -> None:
    for name, kind in keywords(job).items():
        is_switch, _ = _arguments.flags(job)[name]
        assert is_switch == (kind is bool), name
        assert (name in _arguments.TRUTHS) == (kind == bool | None), name
        assert (name in _arguments.TIMES) == (_times.AstropyTime in typing.get_args(kind)), name


@pytest.mark.parametrize("job", JOBS)
def test_the_typed_choices_are_the_commands(job: str) -> None:
    typed = {name: own for name, kind in keywords(job).items() if (own := choices(kind))}
    # The job checks the order, and not the parser.
    if orders := typed.pop("order", None):
        assert set(re.findall(r"\d+", _arguments.flags(job)["order"][1])) == orders
    assert typed
    for name, values in typed.items():
        with pytest.raises(orbitset.InputError) as raised:
            _native.start([job, *_arguments.arguments_of(job, {name: "?"})], _inputs.Attachments())
        listed = re.search(r"possible values: ([^\]]*)", str(raised.value))
        assert listed and set(listed[1].split(", ")) == values, raised.value


def test_the_files_that_a_result_takes_along_are_those_of_the_physics() -> None:
    types = typing.get_type_hints(_options.Physics)
    assert set(_jobs.TABLES) == {name for name, kind in types.items() if kind == types["eop"]}


def test_the_manual_names_only_keywords_that_exist() -> None:
    named = set(re.findall(r"`(\w+)=", (ROOT / "docs" / "python.md").read_text()))
    assert named and named <= OWN.union(*map(keywords, JOBS))


def test_the_wheel_leaves_the_same_dependencies_unoptimised_as_the_command() -> None:
    root, own, lock = (
        tomllib.loads((ROOT / name).read_text()) for name in ("Cargo.toml", "python/Cargo.toml", "python/Cargo.lock")
    )
    used = {package["name"] for package in lock["package"]}
    expected = {name: level for name, level in root["profile"]["release"]["package"].items() if name in used}
    assert own["profile"]["release"]["package"] == expected
