"""`cohort annotate --cores`."""

import os
import shutil
import signal
import subprocess
import sys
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


def heed_ctrl_c():
    """A shell has its background jobs ignore Ctrl-C, which would be handed down."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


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
        preexec_fn=heed_ctrl_c,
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


SIGNALLED_IN_A_FINALIZER = """
import signal, sys
from pathlib import Path
from cohort.io.results.atomic import replacing, scratch_in

class Signalling:
    def __init__(self, number):
        self.number = number

    def __del__(self):
        signal.raise_signal(self.number)

def write(number):
    with replacing(Path("out/file")) as file, scratch_in(Path("out")) as folder:
        file.touch()
        folder.mkdir()
        (folder / "file").touch()
        Signalling(number)

if __name__ == "__main__":
"""
STOPPED = {
    "a worker of annotate": """
    from cohort.cli.parallel import in_order
    sys.exit(*in_order(write, [signal.SIGTERM], 1, if_killed=lambda _: 130))
    """,
    "any command": """
    from cohort.cli import app
    app.app = lambda: write(signal.SIGINT)
    app.main()
    """,
    "annotate on one core": """
    from types import SimpleNamespace
    from cohort.cli.annotate import annotate_records
    annotate_records([signal.SIGINT], SimpleNamespace(annotate=write))
    """,
    "a worker of the workflow": """
    from cohort.pipeline.running import worker
    sys.stdin = (write(signal.SIGINT) for _ in "1")
    worker.main()
    """,
}


@pytest.mark.parametrize("process", STOPPED)
def test_a_signal_that_lands_in_a_finalizer_still_stops(tmp_path, process):
    (tmp_path / "program.py").write_text(SIGNALLED_IN_A_FINALIZER + STOPPED[process])
    done = subprocess.run(
        [sys.executable, "program.py"], cwd=tmp_path, capture_output=True, preexec_fn=heed_ctrl_c
    )
    assert (done.returncode, done.stderr) == (130, b"")
    assert not list((tmp_path / "out").iterdir())
