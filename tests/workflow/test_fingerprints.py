import os
import shutil
import subprocess
import sys

from hypothesis import given
from hypothesis import strategies as st
from support import CHECKOUT

from cohort.pipeline.planning.batches import stable_batches
from cohort.provenance import file_hashes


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
    monkeypatch.setattr(file_hashes, "_SETTLED_NS", 0)
    file, store = tmp_path / "data", tmp_path / "hashes.json"
    file.write_text("one")
    hashes = file_hashes.FileHashes(store)
    before, status = hashes.sha256(file), file.stat()
    hashes.save()
    while file.stat().st_ctime_ns == status.st_ctime_ns:
        file.write_text("two")
        os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert file_hashes.FileHashes(store).sha256(file) != before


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
