"""The package installs, and starts, wherever its metadata and the README say that it does."""

import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement
from support import CHECKOUT, write_record

PROJECT = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
DEPENDENCIES = [
    Requirement(line)
    for line in (*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["slurm"])
]
PINS = [Requirement(line) for line in (CHECKOUT / "requirements.txt").read_text().splitlines()]
# Libraries would look for Windows' own modules if sys.platform changed, so it stays as it is.
WITHOUT_POSIX = """
import os, signal, sys
sys.modules.update(dict.fromkeys(["fcntl", "grp", "pwd", "resource", "termios"]))
del os.fork, os.killpg, os.setsid, signal.SIGKILL
"""


def test_every_dependency_has_a_lower_bound():
    for dependency in DEPENDENCIES:
        assert ">=" in {bound.operator for bound in dependency.specifier}, dependency


@pytest.mark.parametrize(
    ("name", "version"),
    [
        # These are known to fail. `make lowest` finds others.
        ("edfio", "0.4.9"),
        ("openpyxl", "3.1.2"),
        ("pillow", "10.0.1"),
        ("pingouin", "0.6.0"),
        ("rocrate", "0.14.2"),
        ("scipy", "1.16.0"),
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


def as_on_windows(folder, *arguments, program="from cohort.cli.app import main; main()"):
    command = [sys.executable, "-c", WITHOUT_POSIX + program, *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize("command", ["run", "review"])
def test_on_windows_a_command_that_needs_posix_names_wsl(tmp_path, command):
    assert as_on_windows(tmp_path, "init", ".").returncode == 0
    done = as_on_windows(tmp_path, command)
    (line,) = done.stderr.splitlines()
    assert (done.returncode, done.stdout) == (2, "")
    assert "Windows" in line and "WSL" in line


@pytest.mark.parametrize(
    "command",
    ["--help", "run --help", "info ecg.hea", "annotate ecg.hea --out marks", "init x --example"],
)
def test_on_windows_the_other_commands_work(tmp_path, command):
    write_record(tmp_path / "ecg", duration_s=10)
    done = as_on_windows(tmp_path, *command.split())
    assert (done.returncode, done.stderr) == (0, "")


def test_on_windows_the_python_functions_work(tmp_path):
    write_record(tmp_path / "ecg", duration_s=10)
    program = "from cohort import *; assert len(annotate(open_recording('ecg.hea')).beats) > 8"
    done = as_on_windows(tmp_path, program=program)
    assert done.returncode == 0, done.stderr
