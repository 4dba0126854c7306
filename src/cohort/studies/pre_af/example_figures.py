"""Each step of the measurement, shown on one episode."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cohort.arrays import Floats
from cohort.config.rows import Window
from cohort.report.colours import BLUE, GREY, VERMILION, series_colour
from cohort.report.overview import draw_overview, overview_heights, window_colour
from cohort.report.plots import Plot, panel_grid, panels, shared_legend, stacked_traces
from cohort.stats.samples import observations
from cohort.studies.interface import Details, window_of
from cohort.studies.pre_af.contrasts import change_within
from cohort.studies.pre_af.features import AF, METHODS
from cohort.studies.pre_af.settings import PrimarySettings
from cohort.studies.pre_af.tables import EXAMPLE
from cohort.studies.results import Examples, Results

_SEGMENT_TIME = "Time in the P segment (ms)"
_LINE_STYLES = ("-", "--", "-.", ":")
_OFFSET_TITLES = {
    "offset_none": "Offset left in",
    "offset_before": "Removed before the transform",
    "offset_after": "Removed after the transform",
}


def example_figures(
    results: Results, examples: Examples, settings: PrimarySettings
) -> Iterator[Plot]:
    windows = _typical_episode(results.features, settings)
    details = {window.window: examples.details(window) for window in windows}
    latest, last = windows[-1], details[windows[-1].window]
    colours = {label: window_colour(index) for index, label in enumerate(settings.window_order)}
    yield _overview(windows, examples, colours)
    for draw in (_filtering, _leads, _p_waves, _lags, _offsets, _components):
        plot = draw(last)
        yield replace(
            plot, caption=f"{plot.caption} Record {latest.record}, {latest.window} window."
        )
    yield _overlay(details, colours)


def _typical_episode(features: pd.DataFrame, settings: PrimarySettings) -> list[Window]:
    """Of the complete and cleaner episodes, take the one whose primary change is the median."""
    rows = features[features["method"] == settings.primary_method].dropna(subset="lead_set")
    rows = rows[rows["arm"] == rows["arm"].min()].drop_duplicates(["subject", "episode", "window"])
    sizes = rows.groupby(["subject", "episode"]).size()
    sample = change_within(AF, settings.primary_pair).sample
    changes = observations(rows, sample, [settings.primary_feature])[settings.primary_feature]
    used = (rows["n_p_waves"] / rows["n_beats"]).groupby([rows["subject"], rows["episode"]]).min()
    used = used[sizes == sizes.max()]
    ranked = changes.reindex(used.index[used >= used.median()]).sort_values(kind="stable")
    subject, episode = ranked.index[max(ranked.count() - 1, 0) // 2]
    own = rows[(rows["subject"] == subject) & (rows["episode"] == episode)]
    order = settings.window_order
    return sorted(map(window_of, own.itertuples()), key=lambda w: order.index(w.window))


def _series(time_name: str, times: np.ndarray, values: Mapping[str, np.ndarray]) -> pd.DataFrame:
    return pd.DataFrame({time_name: times, **{f"{name} (µV)": v for name, v in values.items()}})


def _excerpt_s(details: Details) -> np.ndarray:
    return details["excerpt_start_s"] + np.arange(len(details["raw_uv"])) / details["fs_hz"]


def _segment_ms(details: Details) -> np.ndarray:
    return np.arange(len(details["waves_pca"])) * 1000 / details["fs_hz"]


def _overview(windows: Sequence[Window], examples: Examples, colours: Mapping[str, str]) -> Plot:
    records = list(dict.fromkeys(window.record for window in windows))
    envelopes = [examples.envelope(record) for record in records]
    heights = min(map(overview_heights, envelopes), key=len)
    figure, axes = panels(
        len(heights), len(records), row_height_in=0.8, height_ratios=heights, sharex="col"
    )
    numbers = []
    for column, name, envelope in zip(axes.T, records, envelopes, strict=True):
        record = examples.annotations(name)
        beats_s = record.beats["time_s"].to_numpy()
        spans = [
            (w.window, w.start_s, w.end_s, colours[w.window]) for w in windows if w.record == name
        ]
        drawn = draw_overview(list(column), envelope, beats_s, record.episodes, spans)
        column[0].set_title(f"Record {name}")
        numbers.append(drawn.assign(record=name))
    shared_legend(figure)
    caption = (
        "The range of each lead, the RR intervals, atrial arrhythmias and the episode's windows."
    )
    return Plot(
        "example_overview", EXAMPLE, "The whole recording", caption, figure, pd.concat(numbers)
    )


def _filtering(details: Details) -> Plot:
    times_s, lead = _excerpt_s(details), details["leads"][0]
    stages = {"Before": details["raw_uv"][:, 0], "After": details["filtered_uv"][:, 0]}
    traces = {f"{stage}\n{lead} (mV)": values_uv / 1000 for stage, values_uv in stages.items()}
    figure, (before, _) = stacked_traces(times_s, traces, row_height_in=1.3)
    before.lines[0].set_color(GREY)
    title, numbers = "One lead before and after filtering", _series("time_s", times_s, stages)
    return Plot("example_filtering", EXAMPLE, title, "", figure, numbers)


def _leads(details: Details) -> Plot:
    times_s, length_s = _excerpt_s(details), _segment_ms(details)[-1] / 1000
    leads = dict(zip(details["leads"], details["filtered_uv"].T, strict=True))
    traces = {f"{lead} (mV)": values_uv / 1000 for lead, values_uv in leads.items()}
    figure, axes = stacked_traces(times_s, traces, row_height_in=1.0)
    starts_s = details["beats_s"][details["used"]] + details["segment_start"] / details["fs_hz"]
    for start_s in starts_s[(starts_s > times_s[0]) & (starts_s < times_s[-1])]:
        for panel in axes:
            panel.axvspan(start_s, start_s + length_s, color=BLUE, alpha=0.18, lw=0)
    caption = "The P segments of the beats that are used are shaded."
    numbers = _series("time_s", times_s, leads)
    return Plot("example_leads", EXAMPLE, "All leads, filtered", caption, figure, numbers)


def _beats_and_mean(
    panel: Axes, times_ms: np.ndarray, beats_uv: np.ndarray, mean_uv: np.ndarray, colour: str
) -> None:
    panel.plot(times_ms, beats_uv.T, color=GREY, alpha=0.25, linewidth=0.5)
    panel.plot(times_ms, mean_uv, color=colour, linewidth=1.8)


def _beats_caption(details: Details) -> str:
    return (
        f"Grey: {len(details['example_segments_uv'])} single beats. "
        f"Coloured: the average of all {details['used'].sum()}."
    )


def _p_waves(details: Details) -> Plot:
    times_ms = _segment_ms(details)
    means_uv = dict(zip(details["leads"], details["mean_segment_uv"].T, strict=True))
    n_columns = min(len(means_uv), 4)
    figure, axes = panel_grid(len(means_uv), n_columns, sharey=True, width_in=min(3 * n_columns, 9))
    for index, (lead, mean_uv) in enumerate(means_uv.items()):
        beats_uv = details["example_segments_uv"][..., index]
        _beats_and_mean(axes[index], times_ms, beats_uv, mean_uv, BLUE)
        axes[index].set(title=lead, xlabel=_SEGMENT_TIME)
    for panel in axes[::n_columns]:
        panel.set_ylabel("Amplitude (µV)")
    caption, numbers = _beats_caption(details), _series("time_ms", times_ms, means_uv)
    return Plot("example_p_waves", EXAMPLE, "The P wave in each lead", caption, figure, numbers)


def _lags(details: Details) -> Plot:
    lags_ms, counts = np.unique(details["lags_ms"].round(), return_counts=True)
    figure, axes = panels(row_height_in=1.7, width_in=4.5)
    axes[0, 0].bar(lags_ms, counts, width=3.4, color=BLUE)
    reach_ms = max(np.abs(lags_ms).max(), 12) + 4
    axes[0, 0].set(xlabel="Lag (ms)", ylabel="Beats", xlim=(-reach_ms, reach_ms))
    caption = f"How far the marks of the {counts.sum()} beats were moved."
    numbers = pd.DataFrame({"lag_ms": lags_ms, "n_beats": counts})
    return Plot("example_lags", EXAMPLE, "Alignment lags", caption, figure, numbers)


def _offsets(details: Details) -> Plot:
    times_ms, waves = _segment_ms(details), {}
    figure, axes = panels(1, len(_OFFSET_TITLES), sharey=True)
    for panel, (key, title) in zip(axes[0], _OFFSET_TITLES.items(), strict=True):
        for index, wave_uv in enumerate(details[key].T):
            label = f"Component {index + 1}"
            panel.plot(
                times_ms, wave_uv, _LINE_STYLES[index], color=series_colour(index), label=label
            )
            waves[f"{title}: {label}"] = wave_uv
        panel.set(title=title, xlabel=_SEGMENT_TIME)
    axes[0, 0].set_ylabel("Amplitude (µV)")
    shared_legend(figure)
    caption = "Average principal components. An offset that is left in shapes the components too."
    numbers = _series("time_ms", times_ms, waves)
    return Plot("example_offsets", EXAMPLE, "Removing the offset", caption, figure, numbers)


def _component_grid(n_components: int) -> tuple[Figure, np.ndarray]:
    figure, axes = panels(n_components, len(METHODS), row_height_in=1.7, sharex=True, sharey="row")
    for top, bottom, title in zip(axes[0], axes[-1], METHODS.values(), strict=True):
        top.set_title(title)
        bottom.set_xlabel(_SEGMENT_TIME)
    for index, panel in enumerate(axes[:, 0]):
        panel.set_ylabel(f"Component {index + 1} (µV)")
    return figure, axes


def _components(details: Details) -> Plot:
    times_ms, waves = _segment_ms(details), {}
    figure, axes = _component_grid(details["waves_pca"].shape[1])
    for column, (method, title) in zip(axes.T, METHODS.items(), strict=True):
        beats_uv = details["example_segments_uv"] @ details[f"weights_{method}"]
        for index, mean_uv in enumerate(details[f"waves_{method}"].T[: len(column)]):
            _beats_and_mean(column[index], times_ms, beats_uv[..., index], mean_uv, VERMILION)
            waves[f"{title}: component {index + 1}"] = mean_uv
    caption, numbers = _beats_caption(details), _series("time_ms", times_ms, waves)
    return Plot("example_components", EXAMPLE, "Each method's components", caption, figure, numbers)


def _overlay(details: Mapping[str, Details], colours: Mapping[str, str]) -> Plot:
    figure, axes = _component_grid(max(own["waves_pca"].shape[1] for own in details.values()))
    waves: dict[str, Floats] = {}
    first_waves: dict[tuple[str, int], Floats] = {}
    for place, (window, own) in enumerate(details.items()):
        times_ms, label = _segment_ms(own), f"{window}, n = {own['used'].sum()} beats"
        style = _LINE_STYLES[place % len(_LINE_STYLES)]
        for column, (method, title) in zip(axes.T, METHODS.items(), strict=True):
            for index, wave_uv in enumerate(own[f"waves_{method}"].T[: len(column)]):
                # A component's sign is arbitrary.
                if wave_uv @ first_waves.setdefault((method, index), wave_uv) < 0:
                    wave_uv = -wave_uv
                column[index].plot(times_ms, wave_uv, style, color=colours[window], label=label)
                waves[f"{window}, {title}: component {index + 1}"] = wave_uv
    shared_legend(figure)
    caption = "The average waves of the same episode, each with the sign that matches the first."
    numbers = _series("time_ms", times_ms, waves)
    return Plot("example_windows", EXAMPLE, "The windows overlaid", caption, figure, numbers)
