"""Each released commit, taken from git and run with today's libraries."""

import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from support import CHECKOUT, unavailable

RELEASES = ["156a805"]


@dataclass(frozen=True)
class Release:
    checkout: Path

    def python(self, *arguments, cwd=None):
        done = subprocess.run(
            [sys.executable, *map(str, arguments)],
            cwd=cwd,
            env=os.environ | {"PYTHONPATH": str(self.checkout / "src")},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout


@pytest.fixture(scope="module", params=RELEASES)
def release(request, tmp_path_factory):
    archive = subprocess.run(["git", "archive", request.param], cwd=CHECKOUT, capture_output=True)
    if archive.returncode:
        unavailable(f"this needs a clone with the commit {request.param}: git fetch --unshallow")
    found = Release(tmp_path_factory.mktemp(request.param))
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=found.checkout, check=True)
    assert str(found.checkout) in found.python("-c", "import cohort; print(cohort.__file__)")
    return found
