"""Settings of the pre-AF study, grouped by the stage that uses them."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from cohort.config.base import (
    InferenceSettings,
    ModelSettings,
    OneOrMore,
    SettingsModel,
    StudySettings,
)
from cohort.config.rows import RecordRow, Window
from cohort.ecg.parameters import DelineatorName, checked_parameters
from cohort.errors import require_choice
from cohort.studies.groups import controls_by_name
from cohort.studies.pre_af.features import (
    COLUMNS,
    FROM_THE_EARLIEST,
    RHYTHM,
    STRETCH,
    WAVE_FEATURES,
    WHATEVER_THE_METHOD,
)
from cohort.studies.pre_af.window_order import earliest_first

_SHORTEST_STEP_MIN = 0.25


def window_label(lead_time_min: float) -> str:
    return f"{lead_time_min:g}min"


class OwnControlSettings(SettingsModel):
    own_controls: bool = False
    """AF patients' own stand-in onsets serve as controls too, if `af_free_min` is free on both sides."""


class WindowSettings(OwnControlSettings):
    lead_times_min: Annotated[list[PositiveFloat], OneOrMore] = Field([60, 30, 5], min_length=2)
    """Minutes before the onset at which each window starts."""
    window_length_s: float = Field(300, ge=10)
    """Length of each window."""
    af_free_min: float = Field(60, ge=0)
    """Recording free of AF and flutter needed before an onset; at least the longest lead time."""
    min_detected_af_s: float = Field(30, ge=0)
    """A shorter detected episode gives no onset, though it still spoils the time after it."""
    control_anchors_h: Annotated[list[PositiveFloat], OneOrMore] = [2, 4, 6, 8, 10, 12, 14]
    """Stand-in onsets, in hours from the start of a record without AF."""
    step_min: float = Field(5, ge=0)
    """Further windows start this often, to show the whole time up to the onset. 0 gives none."""

    @model_validator(mode="after")
    def _windows_end_by_the_onset(self) -> Self:
        if len({*map(window_label, self.lead_times_min)}) < len(self.lead_times_min):
            raise ValueError("lead_times_min has a time twice. Remove one")
        if 0 < self.step_min < _SHORTEST_STEP_MIN:
            raise ValueError(f"step_min must be 0, or at least {_SHORTEST_STEP_MIN:g}")
        if self.window_length_s > 60 * min(self.lead_times_min):
            raise ValueError(
                f"a window of {self.window_length_s:g} s that starts {min(self.lead_times_min):g} "
                "min before the onset runs into AF. Change window_length_s or lead_times_min"
            )
        return self


class MeasureSettings(SettingsModel):
    highpass_hz: float = Field(0.5, ge=0.05, le=5)
    """Corner of the second-order high-pass."""
    lowpass_hz: float = Field(50, ge=15, le=120)
    """Corner of the fourth-order low-pass."""
    notch_hz: float | None = Field(None, ge=40, le=70)
    """Frequency of a notch filter, if any. Mains hum from 0.02 mV is subtracted without one."""
    max_lag_ms: float = Field(20, ge=0, le=100)
    """Furthest that alignment may move a beat's mark."""
    max_rr_deviation: float = Field(0.2, gt=0, lt=1)
    """A beat is dropped if its RR interval is further than this share from the median of 21."""
    min_qrs_correlation: float = Field(0.9, ge=0, lt=1)
    """A beat is dropped if its QRS correlates less than this with the window's typical one."""
    max_artefact_ratio: float = Field(4, gt=1)
    """A beat is dropped if its P segment is this many times further than usual from the rest."""
    sustained_svt_s: float = Field(30, ge=0)
    """A window is excluded if it meets an SVT this long. Of a shorter run only the beats are dropped."""
    min_beats: int = Field(100, ge=4)
    """A window with fewer beats left is excluded."""
    min_p_correlation: float = Field(0.6, ge=0, lt=1)
    """A window is excluded if its P waves correlate less than this with their mean, as f waves do."""
    max_noise_ratio: float = Field(2, gt=0)
    """A window is excluded if the noise in a lead (RMS) is over this many times the P wave."""
    max_duration_se_ms: float = Field(4, gt=0)
    """A P duration with a larger standard error is null."""
    segment_ms: float = Field(160, ge=80, le=300)
    """Length of the P segment."""
    offset_removal: Literal["before", "after", "none"] = "before"
    """When the segment's starting level is subtracted, relative to the spatial transform."""
    basis: Literal["refit", "frozen"] = "refit"
    """Fit the components in each window, or use those of the episode's earliest window."""
    roughness_highpass_hz: float = Field(30, ge=5, le=100)
    """Corner of the high-pass behind `hf_power`."""
    delineator: DelineatorName = "default"
    """Finds the P wave's limits. The default one sees the leads beside the component."""
    delineator_parameters: dict[str, float] = {}
    """Of that delineator, by name. The default one's `min_p_probability` is 0.15 here."""
    p_guard_ms: float = Field(10, ge=0, le=100)
    """The wavelet delineator's search for P ends this long before the QRS onset."""

    @property
    def delineator_values(self) -> dict[str, float]:
        # A window is delineated only once it has shown a repeating wave, so less proof is needed.
        own = {"wavelet": {"p_guard_ms": self.p_guard_ms}, "default": {"min_p_probability": 0.15}}
        return own.get(self.delineator, {}) | self.delineator_parameters


class OrderSettings(SettingsModel):
    window_order: list[str] = []
    """Window labels, earliest first. By default from the lead times. In a windows sheet, labels that
    share a record go by their times, and others by name (`distant`, `2h`, `30min`, `onset`); a guess
    gets a warning."""


class EpisodeSettings(OrderSettings):
    min_shape_correlation: float | None = Field(0.7, ge=0, lt=1)
    """A window is excluded if its average P wave correlates less than this with the episode's sinus
    wave, as after a shift of pacemaker. `null` excludes none."""
    max_stray_ms: float | None = Field(1.5, ge=0)
    """With the default delineator, a P duration is kept this near to what its wave's stretch against
    the episode's others implies. `null` leaves each window its own reading."""


class ArmSettings(EpisodeSettings, OwnControlSettings):
    control_group: Annotated[list[str], OneOrMore] | None = None
    """The controls' group or groups. By default as their names, or their lack of AF, tell."""


class PrimarySettings(OrderSettings):
    primary_feature: str = "p_duration_mean_ms"
    """Feature of the one test that is not corrected for multiplicity: of the wave or the rhythm."""
    primary_method: Literal["pca", "pica", "avg_pca"] = "pca"
    """Method of that test."""
    primary_windows: tuple[str, str] | None = None
    """The two windows of that test. By default the earliest and the latest."""

    @property
    def primary_keys(self) -> dict[str, str]:
        """The test of a feature that is the same by every method names none."""
        return (
            {} if self.primary_feature in WHATEVER_THE_METHOD else {"method": self.primary_method}
        )

    @property
    def primary_pair(self) -> tuple[str, str]:
        assert self.primary_windows is not None, "set by Settings.resolved"
        return self.primary_windows


class ContrastSettings(PrimarySettings, InferenceSettings):
    pass


class PrimaryModelSettings(PrimarySettings, ModelSettings):
    pass


class Settings(ContrastSettings, ArmSettings, MeasureSettings, WindowSettings, StudySettings):
    stages = {
        "select_windows": WindowSettings,
        "measure": MeasureSettings,
        "aggregate": ArmSettings,
        "test": ContrastSettings,
        "model": PrimaryModelSettings,
        "figures": PrimarySettings,
    }
    columns = COLUMNS
    needs_signal = False
    predictors = [*WAVE_FEATURES, *RHYTHM]
    main_rows = {"method": "pca"}
    added_columns = ("arm", *FROM_THE_EARLIEST)
    reads_whole_episode = True
    sweep_savings = {"step_min": 0}
    standard_sweep = {
        "delineator": ("default", "wavelet"),
        "lowpass_hz": (40, 50),
        "primary_method": ("pca", "pica", "avg_pca"),
    }

    def window_labels(self, windows: Sequence[Window] | None) -> Sequence[str]:
        return self.window_order

    def resolved(self, records: Sequence[RecordRow], windows: Sequence[Window] | None) -> Self:
        require_choice("primary_feature", self.primary_feature, [*WAVE_FEATURES, *STRETCH, *RHYTHM])
        checked_parameters(self.delineator, self.delineator_parameters)
        groups = sorted({row.group for row in records if row.group})
        for group in self.control_group or ():
            require_choice("control_group", group, groups)
        if windows is not None and self.control_group is None and controls_by_name(groups) is None:
            raise ValueError(
                f"which of the groups {', '.join(groups)} are controls? Set control_group, to [] if none is."
            )
        if windows is None:
            labels = [window_label(time) for time in sorted(self.lead_times_min, reverse=True)]
        elif self.window_order:
            labels = sorted({window.window for window in windows})
        else:
            labels = earliest_first(windows)
        if self.window_order and sorted(self.window_order) != sorted(labels):
            raise ValueError(f"window_order must list each of {', '.join(labels)} once.")
        order = self.window_order or labels
        pair = self.primary_windows or (order[0], order[-1])
        for label in pair:
            require_choice("primary_windows", label, order)
        if self.primary_windows and pair[0] == pair[1]:
            raise ValueError("primary_windows must name two different windows.")
        in_order = tuple(sorted(pair, key=order.index))
        return self.model_copy(update={"window_order": order, "primary_windows": in_order})

    def reference_window(self) -> str | None:
        return self.window_order[0] if self.basis == "frozen" else None
