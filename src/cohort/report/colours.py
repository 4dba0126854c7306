"""The palette of Okabe and Ito, which people with any common colour blindness can tell apart."""

from collections.abc import Iterable

BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, YELLOW, BLACK, GREY = "#CC79A7", "#56B4E9", "#F0E442", "#000000", "#777777"
SERIES = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK, YELLOW)


def series_colour(index: int) -> str:
    return SERIES[index % len(SERIES)]


def colours_of(names: Iterable[str]) -> dict[str, str]:
    """Give each name the next colour of the series."""
    return {name: series_colour(index) for index, name in enumerate(names)}
