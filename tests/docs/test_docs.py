"""Runs the examples in docstrings and in the manual. A `console` block is shown but not run."""

import doctest
import importlib
import pkgutil
import re
import subprocess
import sys

import pytest

import idspolar
from harness.machine import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page, language):
    return "\n".join(re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S))


def test_docstring_examples():
    names = [module.name for module in pkgutil.walk_packages(idspolar.__path__, "idspolar.")]
    modules = [idspolar, *(importlib.import_module(name) for name in names if "__" not in name)]
    failed, attempted = map(sum, zip(*map(doctest.testmod, modules), strict=True))
    assert (failed, attempted > 0) == (0, True)


@pytest.mark.parametrize(
    ("page", "language"),
    [
        (page, language)
        for page in PAGES
        for language in ("python", "sh")
        if examples(page, language)
    ],
    ids=lambda value: getattr(value, "name", value),
)
def test_the_manuals_examples_run(page, language, tmp_path):
    runner = [sys.executable] if language == "python" else ["bash", "-eo", "pipefail"]
    for name in ("run", "README.md", "examples"):
        (tmp_path / name).symlink_to(ROOT / name)
    done = subprocess.run(
        [*runner, "-c", examples(page, language)], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", page.read_text()):
            linked = page.parent / target if target else page
            assert not anchor or anchor in anchors(linked), f"{page.name}: no {target}#{anchor}"
            assert linked.exists(), f"{page.name} links to {target}"
