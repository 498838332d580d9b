"""The package gives ranges, the lock files give exact versions, and the two agree."""

import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

from tests.installs import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def on_linux(requirements):
    return [
        each for each in requirements if not each.marker or each.marker.evaluate({"sys_platform": "linux"})
    ]


NEEDED, DASK, LOCAL = (
    on_linux(map(Requirement, texts))
    for texts in (PROJECT["dependencies"], *map(PROJECT["optional-dependencies"].get, ("dask", "local")))
)
LAYERS = ["layers/dependencies/requirements.txt", "layers/query/requirements.txt"]
LOCKS = ["requirements-dev.txt", "requirements-lowest.txt", "requirements-sam.txt", *LAYERS]


def lines_of(lock):
    """Raises on anything but a requirement, such as an option that names an index."""
    return [Requirement(line) for line in (ROOT / lock).read_text().splitlines()]


def versions_in(lock):
    return {each.name: Version(spec.version) for each in on_linux(lines_of(lock)) for spec in each.specifier}


def operators_of(requirement):
    return sorted(spec.operator for spec in requirement.specifier)


def test_only_the_solver_is_exact_and_all_else_has_a_lower_bound():
    others = {each.name: operators_of(each) for each in (*NEEDED, *DASK) if ">=" not in operators_of(each)}
    assert others == {"highspy": ["=="]}


@pytest.mark.parametrize("lock", LOCKS)
def test_a_lock_file_has_exact_versions_and_no_address(lock):
    assert lines_of(lock)
    assert [each for each in lines_of(lock) if each.url or operators_of(each) != ["=="]] == []


def test_the_developers_versions_are_in_range():
    locked = versions_in("requirements-dev.txt")
    assert [each for each in (*NEEDED, *DASK, *LOCAL) if locked[each.name] not in each.specifier] == []


def test_each_lower_bound_is_the_version_that_is_tested():
    bounds = {
        each.name: Version(spec.version)
        for each in (*NEEDED, *DASK)
        for spec in each.specifier
        if spec.operator != "<"
    }
    locked = versions_in("requirements-lowest.txt")
    assert {name: locked[name] for name in bounds} == bounds, "Run make lock"


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_deploys_the_versions_that_are_tested(layer):
    assert versions_in(layer).items() <= versions_in("requirements-dev.txt").items()
