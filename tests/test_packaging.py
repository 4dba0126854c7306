"""The package installs, and starts, wherever its metadata and the README say that it does."""

import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement
from support import CHECKOUT

PROJECT = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
DEPENDENCIES = [
    Requirement(line)
    for line in (*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["slurm"])
]
PINS = [Requirement(line) for line in (CHECKOUT / "requirements.txt").read_text().splitlines()]


def test_every_dependency_has_a_lower_bound():
    for dependency in DEPENDENCIES:
        assert ">=" in {bound.operator for bound in dependency.specifier}, dependency


@pytest.mark.parametrize(
    ("name", "version"),
    [
        # These are known to fail. `make lowest` finds others.
        ("edfio", "0.4.9"),
        ("pillow", "10.0.1"),
        ("rocrate", "0.14.2"),
        ("typer", "0.17.5"),
        ("wfdb", "4.3.0"),
        # The next major releases may change the interfaces that the workflow uses.
        ("snakemake", "10.0"),
        ("snakemake-executor-plugin-slurm", "3.0"),
    ],
)
def test_the_bounds_exclude(name, version):
    (dependency,) = (own for own in DEPENDENCIES if own.name == name)
    assert version not in dependency.specifier


def test_the_pins_are_plain_versions_within_the_bounds():
    assert all(pin.url is None and str(pin.specifier).startswith("==") for pin in PINS)
    versions = {pin.name: str(pin.specifier).removeprefix("==") for pin in applying_here(PINS)}
    for dependency in applying_here(map(Requirement, PROJECT["dependencies"])):
        assert versions[dependency.name] in dependency.specifier, "run make pins"


def applying_here(requirements):
    return [own for own in requirements if own.marker is None or own.marker.evaluate()]


@pytest.mark.parametrize("python", ["3.11", "3.13"])
@pytest.mark.parametrize("platform", ["x86_64-apple-darwin", "aarch64-apple-darwin"])
def test_the_pins_install_on_a_mac_without_a_compiler(tmp_path, platform, python):
    command = [sys.executable, "-m", "uv", "pip", "install", "--dry-run", "--target", tmp_path]
    command += ["--python-platform", platform, "--python-version", python]
    command += ["--only-binary", ":all:", "--no-binary", "connection-pool"]  # it is pure Python
    command += ["-r", "requirements.txt", "-r", "pyproject.toml"]
    done = subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
