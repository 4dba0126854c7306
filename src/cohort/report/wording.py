"""Features and numbers in the words and digits that a reader sees."""

import math
from typing import NamedTuple

MISSING = "–"


class Feature(NamedTuple):
    """How a feature is shown: its `label` in words, and its `unit`, if it has one.

    Examples
    --------
    >>> cohort.Feature("Heart rate", "beats/min").with_unit
    'Heart rate (beats/min)'
    """

    label: str
    unit: str = ""

    @property
    def with_unit(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def in_sentence(self) -> str:
        keeps_capital = not self.label[1:2].islower() or self.label.startswith(_PROPER_NAMES)
        return self.label if keeps_capital else self.label[0].lower() + self.label[1:]


_PROPER_NAMES = ("Hermite", "Lempel", "Poincaré", "Tpeak")


def number(value: float, *, signed: bool = False, like: float | None = None) -> str:
    """Three significant digits and at least one decimal, or as many decimals as `like` gets."""
    if value is None or not math.isfinite(value):
        return MISSING
    size, scale = abs(value), abs(like or value)
    if scale and scale < 1e-5:
        digits = f"{size:.1e}"
    elif scale >= 999.95 or (size == round(size) and not like):
        digits = f"{size:.0f}"
    else:
        digits = f"{size:.{max(1, 2 - math.floor(math.log10(scale or 1)))}f}"
    return ("−" if value < 0 else "+" if signed and value else "") + digits


def p_value(p: float) -> str:
    if math.isnan(p):
        return MISSING
    if p < 1e-4:
        return "< 0.0001"
    decimals = 4 if p < 0.01 else 3 if p < 0.1 else 2
    return f"{p:.{decimals}f}"


def p_phrase(p: float, name: str = "p") -> str:
    phrase = f"{name} {p_value(p)}" if p < 1e-4 else f"{name} = {p_value(p)}"
    return phrase.replace(" ", "\N{NO-BREAK SPACE}")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def listed(items: list[str]) -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"


def clock(time_s: float) -> str:
    minutes, seconds = divmod(round(abs(time_s)), 60)
    return f"{'−' if time_s < 0 else ''}{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"
