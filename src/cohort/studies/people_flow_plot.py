"""The flow diagram of people, as the STROBE statement asks for it."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Rectangle
from matplotlib.textpath import text_to_path

from cohort.report.cohort_tables import COHORT_AND_FLOW
from cohort.report.colours import BLACK, GREY
from cohort.report.plots import WIDTH_IN, Plot
from cohort.studies.people_flow import Step

_BOX_IN, _LINE_IN, _PADDING_IN, _MARGIN_IN = 4.1, 0.18, 0.08, 0.25
_LEFT_IN, _RIGHT_IN = 0.1, WIDTH_IN - 0.1 - _BOX_IN
_LABEL_PT = 72 * (_BOX_IN - 1)
_MOST_LETTERS_A_LINE, _MOST_LINES_A_LABEL, _MOST_ITEMS = 48, 3, 10
_CAPTION = (
    "Each box on the left, less the box on the right below it, gives the next. A person is analysed "
    "if any of their windows is. One who is lost counts once, under the commonest cause among "
    "their records or windows."
)


class _Line(NamedTuple):
    text: str
    people: int | None = None
    is_heading: bool = False


def people_flow_plot(steps: Sequence[Step]) -> Iterator[Plot]:
    figure = Figure()
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    by_title = {step.title: step for step in steps}
    # Positions are inches from the top left corner.
    bottom_in = _draw_box(axes, _step_lines(steps[0]), _LEFT_IN, _PADDING_IN)
    for above, step in pairwise(steps):
        if step.follows != above.title:
            start = _heading(f"{step.follows}, as above", len(by_title[step.follows].people))
            bottom_in = _draw_box(axes, start, _LEFT_IN, bottom_in + 2 * _MARGIN_IN)
        top_in = (
            _draw_box(axes, _loss_lines(step), _RIGHT_IN, bottom_in + _PADDING_IN) + _PADDING_IN
        )
        middle_in, branch_in = _LEFT_IN + _BOX_IN / 2, (bottom_in + top_in) / 2
        _draw_arrow(axes, (middle_in, branch_in), (_RIGHT_IN, branch_in))
        _draw_arrow(axes, (middle_in, bottom_in), (middle_in, top_in))
        bottom_in = _draw_box(axes, _step_lines(step), _LEFT_IN, top_in)
    height_in = bottom_in + _MARGIN_IN
    figure.set_size_inches(WIDTH_IN, height_in)
    axes.set(xlim=(0, WIDTH_IN), ylim=(height_in, 0))
    numbers = pd.DataFrame(_numbers(steps), columns=["box", "follows", "group", "cause", "people"])
    yield Plot("people_flow", COHORT_AND_FLOW, "Who was studied", _CAPTION, figure, numbers)


def _numbers(steps: Sequence[Step]) -> Iterator[tuple[str, str, str, str, int]]:
    """A row with neither a group nor a cause has its box's total."""
    for step in steps:
        if step.follows:
            yield step.loss, step.follows, "", "", len(step.causes)
        for cause, count in _by_cause(step):
            yield step.loss, step.follows, "", cause, count
        yield step.title, step.follows, "", "", len(step.people)
        for group, count in _by_group(step):
            yield step.title, step.follows, group, "", count


def _by_cause(step: Step) -> list[tuple[str, int]]:
    return Counter(sorted(step.causes.values())).most_common()


def _by_group(step: Step) -> list[tuple[str, int]]:
    return list(step.members.groupby("group").size().items())


def _step_lines(step: Step) -> list[_Line]:
    groups, members = _by_group(step), step.members
    if len(groups) > _MOST_ITEMS:
        largest = dict(Counter(dict(groups)).most_common(_MOST_ITEMS - 1))
        others = members.loc[~members["group"].isin(list(largest)), "subject"].nunique()
        groups = [*sorted(largest.items()), (f"{len(groups) - len(largest)} more groups", others)]
    if in_several := members.loc[members["subject"].duplicated(), "subject"].nunique():
        groups.append(("Counted in more than one group", in_several))
    note = [_Line(f"({step.note})")] if step.note else []
    return [*_heading(step.title, len(step.people)), *_items(groups), *note]


def _loss_lines(step: Step) -> list[_Line]:
    causes = _by_cause(step)
    if len(causes) > _MOST_ITEMS:
        causes, rare = causes[: _MOST_ITEMS - 1], causes[_MOST_ITEMS - 1 :]
        causes.append((f"{len(rare)} more causes", sum(count for _, count in rare)))
    return [*_heading(step.loss, len(step.causes)), *_items(causes)]


def _heading(title: str, count: int) -> list[_Line]:
    first, *rest = _wrapped(title, "bold")
    return [_Line(first, count, is_heading=True), *(_Line(own, is_heading=True) for own in rest)]


def _items(counts: Sequence[tuple[str, int]]) -> Iterator[_Line]:
    for label, count in counts:
        first, *rest = _wrapped(label, "normal")
        yield _Line(first, count)
        yield from map(_Line, rest)


def _wrapped(label: str, weight: str) -> list[str]:
    """Break a label into lines that leave room for the count, however wide its letters are."""
    font, measure = FontProperties(weight=weight), text_to_path.get_text_width_height_descent
    for letters in range(_MOST_LETTERS_A_LINE, 0, -4):
        lines = textwrap.wrap(
            label, letters, subsequent_indent="   ", max_lines=_MOST_LINES_A_LABEL, placeholder=" …"
        )
        if all(measure(line, font, ismath=False)[0] <= _LABEL_PT for line in lines):
            break
    return lines


def _draw_box(axes: Axes, lines: Sequence[_Line], left_in: float, top_in: float) -> float:
    """Return where the box ends."""
    height_in = len(lines) * _LINE_IN + 2 * _PADDING_IN
    fill = "#eaf3f9" if left_in == _LEFT_IN else "white"
    axes.add_patch(
        Rectangle((left_in, top_in), _BOX_IN, height_in, facecolor=fill, edgecolor=GREY, lw=0.8)
    )
    for number, line in enumerate(lines):
        baseline_in = top_in + _PADDING_IN + (number + 0.75) * _LINE_IN
        weight, indent_in = ("bold", 0.1) if line.is_heading else ("normal", 0.25)
        axes.text(left_in + indent_in, baseline_in, line.text, weight=weight)
        if line.people is not None:
            count = f"n = {line.people}" if line.is_heading else str(line.people)
            axes.text(left_in + _BOX_IN - 0.1, baseline_in, count, weight=weight, ha="right")
    return top_in + height_in


def _draw_arrow(axes: Axes, start_in: tuple[float, float], end_in: tuple[float, float]) -> None:
    style = {"arrowstyle": "-|>", "color": BLACK, "linewidth": 0.8, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", end_in, start_in, arrowprops=style)
