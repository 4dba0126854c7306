"""Snakemake, which ends with all its jobs when the `cohort` that started it is killed."""

import atexit
import gc
import os
import signal
import sys
import threading
import time


def _follow_the_parent(tether: int, grace_s: float) -> None:
    os.read(tether, 1)  # returns when the other end closes
    if grace_s:
        # An interrupt makes Snakemake cancel what it has submitted to a cluster.
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(grace_s)
    os.killpg(0, signal.SIGKILL)


if __name__ == "__main__":
    tether, grace_s, *sys.argv[1:] = sys.argv[1:]
    threading.Thread(
        target=_follow_the_parent, args=(int(tether), float(grace_s)), daemon=True
    ).start()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # Searching the libraries' objects for garbage, above all at the end, takes a second of each run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)

    from snakemake.cli import main

    main()
