"""What the measure stages of several studies share."""

import json
from typing import Any

import numpy as np

from cohort.arrays import Flags, Floats
from cohort.studies.interface import Details


def flat_blocks(signal: Floats, length: int) -> Flags:
    """Flag each whole block of `length` samples in which a lead is constant. Time is the first axis."""
    whole = signal[: len(signal) // length * length]
    return np.asarray(np.ptp(whole.reshape(-1, length, *signal.shape[1:]), axis=1) == 0)


def account_details(**parts: Any) -> Details:
    """Keep rows and numbers as JSON, since a window's details hold only arrays and text."""
    return {"account": json.dumps(parts, default=lambda number: number.item())}


def account_of(details: Details) -> dict[str, Any]:
    """Return the parts that `account_details` was given."""
    return dict(json.loads(details["account"]))
