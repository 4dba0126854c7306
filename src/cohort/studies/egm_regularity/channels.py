"""Which of a record's channels are bipoles, and which surface leads."""

import re
from collections.abc import Sequence
from contextlib import suppress

from cohort.ecg.lead_names import standard_name
from cohort.errors import Unmeasurable
from cohort.io.readers.channels import match_channels

_MAX_SURFACE_LEADS = 3
# Surface and limb electrodes, references, the stimulator, and catheters that see the ventricles.
_NOT_ATRIAL = re.compile(r".*e[ck]g|wct|stim|his|[rl]v(a|ot|\b|\d)|v\d+r?$|[rl][al]$", re.I)


def bipoles(leads: Sequence[str], patterns: Sequence[str]) -> list[int]:
    chosen: list[int] = []
    for pattern in patterns or ["*lasso*"]:
        with suppress(ValueError):  # catheters differ between records
            chosen += match_channels(leads, [pattern])
    if not chosen and not patterns:
        poles = _poles(leads)
        chosen = [
            index
            for index, name in enumerate(leads)
            if not (standard_name(name) or _NOT_ATRIAL.match(name) or name in poles)
        ]
    if not chosen:
        raise Unmeasurable(
            "No bipole", f"none of {', '.join(leads)} is one; see the setting bipoles"
        )
    return list(dict.fromkeys(chosen))


def excluded(leads: Sequence[str], patterns: Sequence[str]) -> list[int]:
    try:
        return match_channels(leads, patterns) if patterns else []
    except ValueError as error:
        raise Unmeasurable("Unknown name in exclude_bipoles", str(error)) from None


def surface_leads(leads: Sequence[str], bipoles: Sequence[int]) -> list[int]:
    poles = _poles(leads)
    return [
        index
        for index, name in enumerate(leads)
        if standard_name(name) and index not in bipoles and name not in poles
    ][:_MAX_SURFACE_LEADS]


def _poles(leads: Sequence[str]) -> set[str]:
    """Single electrodes: M1 to M10, where there is a bipole such as M1-M2."""
    series = {pair[1] for name in leads if (pair := re.fullmatch(r"(.*\D)\d+-\1\d+", name))}
    return {name for name in leads if name.rstrip("0123456789") in series}
