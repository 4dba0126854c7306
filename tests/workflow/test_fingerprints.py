import os
import shutil
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import CHECKOUT

from cohort.fingerprint import sources_behind
from cohort.pipeline.planning.batches import stable_batches
from cohort.provenance import digests


@given(st.sets(st.text(max_size=6), min_size=2, max_size=80), st.integers(1, 12))
def test_one_more_item_changes_only_the_batch_that_it_joins(keys, limit):
    *earlier, _ = ordered = sorted(keys)
    before, after = (
        stable_batches(dict.fromkeys(k, 1), max_items=limit) for k in (earlier, ordered)
    )
    assert sorted(key for batch in after.values() for key in batch) == ordered
    assert max(map(len, after.values())) <= limit
    assert sum(after.get(name) != batch for name, batch in before.items()) <= 1


def test_a_file_changed_under_its_old_date_gets_a_new_hash(tmp_path, monkeypatch):
    monkeypatch.setattr(digests, "_SETTLED_NS", 0)
    file, store = tmp_path / "data", tmp_path / "hashes.json"
    file.write_text("one")
    hashes = digests.FileHashes(store)
    before, status = hashes.sha256(file), file.stat()
    hashes.save()
    while file.stat().st_ctime_ns == status.st_ctime_ns:
        file.write_text("two")
        os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert digests.FileHashes(store).sha256(file) != before


def test_an_edit_changes_the_fingerprint_of_only_the_stages_that_import_it(tmp_path):
    shutil.copytree(
        CHECKOUT / "src/cohort", tmp_path / "cohort", ignore=shutil.ignore_patterns("__pycache__")
    )
    program = (
        "from cohort.fingerprint import fingerprint\n"
        "from cohort.studies.kinds import stage_files\n"
        "for stage in ('measure', 'test'): print(fingerprint(*stage_files('pre_af', stage)).sha256)"
    )

    def fingerprints():
        return subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path).split()

    before = fingerprints()
    with (tmp_path / "cohort/dsp/roughness.py").open("a") as file:
        file.write("EDITED = True\n")
    assert [old == new for old, new in zip(before, fingerprints(), strict=True)] == [False, True]


@pytest.mark.parametrize(
    "statement",
    [
        "from . import used",
        "from .used import VALUE",
        "from ..inner.used import *",
        "import lab.inner.used",
        "from lab.inner import used as other",
        "def late():\n    match 1:\n        case 1:\n            from . import used",
        "if TYPE_CHECKING:\n    from . import unused\nelse:\n    from . import used",
    ],
)
def test_every_form_of_import_is_followed(tmp_path, statement):
    (inner := tmp_path / "lab/inner").mkdir(parents=True)
    for name in ("../__init__", "__init__", "used", "unused"):
        (inner / f"{name}.py").write_text("VALUE = 1")
    (inner / "entry.py").write_text(statement)
    names = {file.name for file in sources_behind([inner / "entry.py"])}
    assert names == {"entry.py", "__init__.py", "used.py"}


KERNEL = """
from cohort.dsp.compiled import compiled
from constants import FACTOR

@compiled
def scaled(value):
    return FACTOR * value

print(scaled(1), sum(scaled.stats.cache_hits.values()))
"""


def test_machine_code_is_kept_for_one_cpu_and_one_state_of_all_imported_code(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)

    def value_and_hits(factor, **variables):
        (tmp_path / "constants.py").write_text(f"FACTOR = {factor}")
        command = [sys.executable, "-B", "kernel.py"]
        variables = os.environ | {"NUMBA_CACHE_DIR": ""} | variables
        return subprocess.check_output(command, cwd=tmp_path, env=variables, text=True).split()

    assert [value_and_hits(n) for n in (2, 2, 3)] == [["2", "0"], ["2", "1"], ["3", "0"]]
    assert value_and_hits(3, NUMBA_CPU_NAME="generic") == ["3", "0"]
    folders = [file.parent for file in tmp_path.rglob("*.nbi")]
    assert len(set(folders)) == len(folders) == 3
