"""`cohort annotate --cores`."""

import os
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager, suppress

import numpy as np
import pytest
from support import cohort, command_line, write_record

from cohort.cli.parallel import in_order


def test_two_cores_give_the_files_and_messages_of_one(tmp_path):
    # The first takes longest, so the others finish before it.
    signal_mv = write_record(tmp_path / "long", duration_s=900).signal_mv[:5000]
    np.savetxt(tmp_path / "text.csv", signal_mv, delimiter=",")
    np.savetxt(tmp_path / "huge.csv", 1000 * signal_mv, delimiter=",")
    records = [tmp_path / name for name in ("long", "absent", "huge.csv", "text.csv")]
    options = ("--out", tmp_path / "out", "--wfdb", "--fs", 250, "--units", "mV", "--channel", 1)
    runs = []
    for n_cores in (1, 2):
        done = cohort("annotate", *records, *options, "--cores", n_cores, status=2)
        files = {file.name: file.read_bytes() for file in (tmp_path / "out").iterdir()}
        runs.append((done.stdout, done.stderr, files))
        shutil.rmtree(tmp_path / "out")
    assert runs[0] == runs[1]
    assert len(files) == 3 * 6
    assert "Warning" in done.stderr


def test_a_killed_worker_loses_only_its_own_item():
    signals = [signal.SIGCONT, signal.SIGKILL, signal.SIGKILL, signal.SIGCONT]
    results = in_order(signal.raise_signal, signals, 2, if_killed=lambda _: "killed")
    assert list(results) == [None, "killed", "killed", None]


def test_an_error_in_a_worker_is_raised_in_its_turn():
    results = in_order(int, ["1", "x", "3"], 2, if_killed=len)
    assert next(results) == 1
    with pytest.raises(ValueError, match="invalid literal"):
        next(results)


@contextmanager
def annotating_days(folder):
    """Yield the command's process, once both of its workers are writing."""
    counts = np.round(200 * write_record(folder / "short", duration_s=60).signal_mv[:, 0])
    np.tile(counts.astype("<i2"), 24 * 60).tofile(folder / "day.dat")
    for name in "abc":
        (folder / f"{name}.hea").write_text(f"{name} 1 250\nday.dat 16 200/mV 16 0 0 0 0 II\n")
    records = [folder / name for name in "abc"]
    command = command_line("annotate", *records, "--out", folder / "out", "--cores", 2)
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell has its background jobs ignore Ctrl-C, which would be handed down.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            while len(list(folder.glob("out/.partial-*"))) < 2:
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.02)
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@pytest.mark.parametrize(
    ("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGKILL)]
)
def test_a_stopped_command_leaves_no_worker_and_no_partial_file(tmp_path, send, number):
    with annotating_days(tmp_path) as process:
        send(process.pid, number)
        # The workers share this pipe, so it closes only when they have all ended.
        _, messages = process.communicate(timeout=60)
    assert process.returncode != 0
    assert "Traceback" not in messages
    assert not list(tmp_path.glob("out/.partial-*"))
    assert not list(tmp_path.glob("out/c.*"))
