"""`cohort info`."""

import json
import sys
from pathlib import Path

from cohort.io.recording import open_recording


def show_info(file: Path, *, as_json: bool) -> None:
    recording = open_recording(file)
    facts = {
        "fs_hz": recording.fs_hz,
        "n_samples": recording.n_samples,
        "duration_s": recording.duration_s,
        "channels": recording.channels,
        "units": recording.units,
        "leads": recording.leads,
        "simulated": recording.simulated,
    }
    if as_json:
        print(json.dumps(facts))
    else:
        for key, value in facts.items():
            print(f"{key:<11} {', '.join(value) if isinstance(value, list) else value}")
    if damage := recording.damage():
        print(f"Warning: {damage}.", file=sys.stderr)
