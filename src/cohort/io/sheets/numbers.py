"""Numbers and times as people type them."""

import math
import re

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_THOUSANDS_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_CLOCK = re.compile(r"(\d+):([0-5]?\d):([0-5]?\d([.,]\d+)?)")


def parse_number(text: str, *, decimal_commas: bool = False) -> float:
    """Read a finite number; raise ValueError, with the remedy, rather than guess."""
    plain = text.replace("\u2212", "-")
    if not _NUMBER.fullmatch(plain) or not math.isfinite(float(plain.replace(",", "."))):
        raise ValueError(f"'{text}' is not a number. Write it like 1250.5")
    if _THOUSANDS_OR_DECIMAL.fullmatch(plain) and ("," in plain) != decimal_commas:
        raise ValueError(
            f"'{text}' could be thousands or a decimal. Drop the separator, or add a last zero"
        )
    return float(plain.replace(",", "."))


def parse_seconds(text: str, *, decimal_commas: bool = False) -> float:
    """Read seconds, or hh:mm:ss."""
    if clock := _CLOCK.fullmatch(text):
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    if ":" in text:
        raise ValueError(f"'{text}' is not a clear time. Write seconds, or hh:mm:ss")
    return parse_number(text, decimal_commas=decimal_commas)
