"""What a quality page shows of one segment."""

from collections.abc import Iterator

from cohort.config.base import SettingsModel
from cohort.report.strips import Strip, Tag, Trace
from cohort.studies.interface import Details
from cohort.studies.vt_vf.descriptors import FS_HZ


def show(details: Details, settings: SettingsModel) -> Iterator[Strip]:
    yield Strip(
        f"The filtered signal's first seconds, with the beats (•) that give its rate. The dominant "
        f"frequency is {details['dominant_hz']:.2f} Hz.",
        details["start_s"],
        FS_HZ,
        [Trace(details["lead"], details["excerpt_mv"][: round(10 * FS_HZ)])],
        tags=[Tag(time_s, "•") for time_s in details["beats_s"]],
    )
