"""From ECG recordings and a patient sheet to statistics, figures and a report.

The names here are the public Python interface; the submodules may change between releases.
"""

from importlib import import_module
from typing import Any

# Imported on first use, so that the command starts quickly.
_MODULE_BY_NAME = {
    **dict.fromkeys(("annotate", "delineate", "detect_beats", "score_marks"), "api.annotation"),
    **dict.fromkeys(("p_wave_components", "p_wave_indices"), "api.features"),
    **dict.fromkeys(("egm_regularity", "vt_vf_features"), "api.features"),
    "compare_groups": "api.statistics",
    "open_recording": "io.recording",
    "read_table": "io.results.tables",
    **dict.fromkeys(("InputError", "Unmeasurable"), "errors"),
    "Feature": "report.wording",
    "Settings": "config.base",
    "WindowData": "studies.own.measuring",
}
__all__ = list(_MODULE_BY_NAME)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_BY_NAME:
        raise AttributeError(f"module 'cohort' has no attribute '{name}'")
    return getattr(import_module(f"cohort.{_MODULE_BY_NAME[name]}"), name)


def __dir__() -> list[str]:
    return __all__
