"""requirements.lock fits pyproject.toml, and works with any package index."""

import tomllib

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.programs import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
LINES = [line for line in (ROOT / "requirements.lock").read_text().splitlines() if not line.startswith("#")]


def test_it_names_no_host_or_path():
    assert [line for line in LINES if "/" in line] == []


def test_every_dependency_is_pinned_to_a_version_that_fits():
    pins = [(canonicalize_name(pin.name), str(pin.specifier).removeprefix("==")) for pin in map(Requirement, LINES)]
    extras = [line for extra in PROJECT["optional-dependencies"].values() for line in extra]
    for wanted in map(Requirement, PROJECT["dependencies"] + extras):
        if wanted.name != PROJECT["name"]:
            versions = [version for name, version in pins if name == canonicalize_name(wanted.name)]
            assert versions, f"{wanted} is missing: run `make lock`"
            assert all(map(wanted.specifier.contains, versions)), f"{wanted} is pinned to {versions}: run `make lock`"
