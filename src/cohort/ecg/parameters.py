"""Choosing how a signal is annotated. Checking a config uses this, so imports stay light."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

from cohort.errors import InputError, suggest

SHIPPED_MODELS = Path(__file__).with_name("models")
DelineatorName = Literal["default", "wavelet", "phasor", "acl"]
DetectorName = Literal["default", "pan_tompkins"]


class DefaultParameters(NamedTuple):
    averaging_s: float = 60.0
    min_p_probability: float = 0.5


class WaveletParameters(NamedTuple):
    """Fractions are of a slope's extreme value."""

    p_search_ms: float = 340.0
    p_guard_ms: float = 10.0
    p_max_slope_gap_ms: float = 140.0
    p_extra_slope_fraction: float = 0.3
    p_onset_fraction: float = 0.5
    p_offset_fraction: float = 0.9
    t_extra_slope_fraction: float = 0.3
    t_onset_fraction: float = 0.25
    t_offset_fraction: float = 0.4


class PhasorParameters(NamedTuple):
    highpass_hz: float = 0.5
    rv_mv: float = 0.005
    min_wave_mv: float = 0.02
    qrs_decay_fraction: float = 0.1
    qrs_limit_search_ms: float = 40.0
    p_search_ms: float = 250.0
    p_limit_search_ms: float = 100.0
    t_limit_search_ms: float = 200.0


class AclParameters(NamedTuple):
    """Fractions are of a wave's largest value."""

    level: float = 3.0
    window_ms: float = 44.0
    qrs_fraction: float = 0.1
    p_onset_fraction: float = 1 / 15
    p_offset_fraction: float = 1 / 15
    t_onset_fraction: float = 1 / 15
    t_offset_fraction: float = 1 / 15


PARAMETERS: dict[str, Any] = {
    "default": DefaultParameters,
    "wavelet": WaveletParameters,
    "phasor": PhasorParameters,
    "acl": AclParameters,
}
_RANGE_BY_ENDING = {
    **{"_ms": (0, 1000), "_s": (0, 600), "_hz": (0, 10), "_mv": (0, 10)},
    **{"_fraction": (0, 1), "_probability": (0, 1), "level": (2, 5)},
}
# What a search tries unless it is told otherwise, besides each default.
TRIAL_VALUES: dict[str, dict[str, tuple[float, ...]]] = {
    "default": {"averaging_s": (5, 20), "min_p_probability": (0.2, 0.8)},
    "wavelet": {
        "p_guard_ms": (25, 50),
        "p_extra_slope_fraction": (0.125, 0.5),
        "p_onset_fraction": (0.3, 0.7),
        "p_offset_fraction": (0.5, 0.7),
        "t_extra_slope_fraction": (0.125, 0.6),
        "t_offset_fraction": (0.25, 0.55),
    },
    "phasor": {
        "rv_mv": (0.01, 0.02),
        "min_wave_mv": (0.01, 0.04),
        "qrs_decay_fraction": (0.25, 0.5),
        "qrs_limit_search_ms": (15, 25),
        "p_limit_search_ms": (60, 80),
        "t_limit_search_ms": (120, 160),
    },
    "acl": {
        "window_ms": (28, 36),
        "qrs_fraction": (0.2, 0.3),
        "p_onset_fraction": (0.25, 0.5),
        "p_offset_fraction": (0.25, 0.5),
        "t_onset_fraction": (0.25, 0.5),
        "t_offset_fraction": (0.25, 0.5),
    },
}


class Method(NamedTuple):
    detector: str = "default"
    parameters: Any = DefaultParameters()
    """Of a delineator, which their type chooses."""
    models: Path = SHIPPED_MODELS


def checked_method(
    detector: str, delineator: str = "default", values: Mapping[str, float] | None = None
) -> Method:
    if detector not in (names := get_args(DetectorName)):
        raise InputError(f"There is no detector '{detector}'. {suggest(detector, names)}")
    return Method(detector, checked_parameters(delineator, values))


def checked_parameters(delineator: str, values: Mapping[str, float] | None = None) -> Any:
    """Return the delineator's parameters, with `values` in place of their defaults."""
    if delineator not in PARAMETERS:
        raise InputError(
            f"There is no delineator '{delineator}'. {suggest(delineator, PARAMETERS)}"
        )
    chosen = PARAMETERS[delineator]()._asdict()
    for name, value in (values or {}).items():
        if name not in chosen:
            raise InputError(
                f"The {delineator} delineator has no parameter '{name}'. {suggest(name, chosen)}"
            )
        low, high = next(span for ending, span in _RANGE_BY_ENDING.items() if name.endswith(ending))
        if not low <= value <= high:
            raise InputError(f"{name} must lie between {low} and {high}, but is {value:g}.")
        chosen[name] = float(value)
    return PARAMETERS[delineator](**chosen)
