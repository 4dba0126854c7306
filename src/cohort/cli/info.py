"""`cohort info`."""

import json
from pathlib import Path

import numpy as np

from cohort.errors import warn
from cohort.io.cautions import cautions_of, excerpts_mv
from cohort.io.readers.formats import find_format
from cohort.io.recording import open_recording


def show_info(file: Path, *, as_json: bool, fs_hz: float | None, units: str | None) -> None:
    recording = open_recording(file, fs_hz=fs_hz, units=units)
    if damage := recording.damage():
        cautions = [damage]
    else:
        excerpts = excerpts_mv(recording)
        cautions = cautions_of(recording, excerpts)
        if any(np.isnan(part).any() for part in excerpts):
            cautions.append("some samples are invalid")
    facts = {
        "format": find_format(file)[0].name,
        "fs_hz": recording.fs_hz,
        "n_samples": recording.n_samples,
        "duration_s": recording.duration_s,
        "channels": recording.channels,
        "units": recording.units,
        "leads": recording.leads,
        "simulated": recording.simulated,
    }
    if as_json:
        print(json.dumps(facts | {"warnings": cautions}))
    else:
        for key, value in facts.items():
            print(f"{key:<11} {', '.join(value) if isinstance(value, list) else value}")
    for caution in cautions:
        warn(f"{recording.path}: {caution}.")
