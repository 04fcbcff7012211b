"""The examples, and every Python snippet of the docs."""

import doctest
import importlib
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from conftest import DATA, ROOT

EXAMPLES = ROOT / "python" / "examples"
SNIPPET = re.compile(r"^```(python|pycon)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"\d+(?:\.\d+)?(?:e-?\d+)?")
PAGES = [page for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")] if SNIPPET.search(page.read_text())]


def output(*command):
    return subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True).stdout


@pytest.mark.parametrize("name", ["thrust", "space_telescope", "low_thrust", "poincare", "split_kepler", "kalman"])
def test_an_example_prints_what_its_rust_twin_prints(name):
    ours, theirs = output(sys.executable, EXAMPLES / f"{name}.py"), output("cargo", "test", "-q", "--example", name)
    assert NUMBER.sub("", ours).lower() == NUMBER.sub("", theirs).lower()
    # To the last digit that is printed.
    np.testing.assert_allclose(*(np.array(NUMBER.findall(text), dtype=float) for text in (ours, theirs)), rtol=1e-3)


def test_dask_gives_the_results_of_one_process(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    campaign = importlib.import_module("campaign")
    assert list(campaign.on_this_machine()) == list(map(campaign.task(), campaign.SEEDS))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_runs_and_shows_its_output(page):
    shutil.copytree(DATA, "examples/data")
    names = {"__name__": "__main__"}
    for language, code in SNIPPET.findall(page.read_text()):
        if language == "python":
            exec(code, names)  # noqa: S102
            continue
        test = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), 0)
        assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test, clear_globs=False).failed == 0
        names = test.globs
