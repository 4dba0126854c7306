"""The order in time of a windows sheet's labels."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise, permutations

from cohort.config.rows import Window
from cohort.errors import warn

_LEAD_TIME = re.compile(r"-?(\d+(?:\.\d+)?) ?(s|min|h)", re.IGNORECASE)
_SECONDS = {"s": 1, "min": 60, "h": 3600}
_EARLY = re.compile(r"distant|far|baseline|early|before|pre", re.IGNORECASE)
_LATE = re.compile(r"near|late|after|post|onset", re.IGNORECASE)


def earliest_first(windows: Sequence[Window]) -> list[str]:
    """Labels that share a record go by their times there, and the others by their names."""
    starts_s: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
    for window in sorted(windows):
        starts_s[window.record, window.episode].setdefault(window.window, window.start_s)
    seen = {(a, b) for own in starts_s.values() for a, b in permutations(own, 2) if own[a] < own[b]}
    precedes = {(a, b) for a, b in seen if (b, a) not in seen}

    order: list[str] = []
    left = sorted({window.window for window in windows}, key=lambda name: (_place(name), name))
    while left:
        free = (b for b in left if not any((a, b) in precedes for a in left))
        order.append(next(free, left[0]))
        left.remove(order[-1])
    if any((a, b) not in precedes and _place(a) >= _place(b) for a, b in pairwise(order)):
        warn(
            f"The order of the windows is not clear from the sheet, and is taken as "
            f"{', '.join(order)}. Set window_order to say what it is."
        )
    return order


def lead_time_min(label: str) -> float | None:
    """How long before the onset a window such as `30min` or `2h` starts."""
    found = _LEAD_TIME.fullmatch(label)
    return float(found[1]) * _SECONDS[found[2].lower()] / 60 if found else None


def _place(label: str) -> tuple[int, float]:
    if (minutes := lead_time_min(label)) is not None:
        return 2, -minutes
    return 0 if _EARLY.fullmatch(label) else 3 if _LATE.fullmatch(label) else 1, 0
