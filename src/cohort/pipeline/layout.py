"""Where files lie in a study folder. Rules pass wildcards, such as "{study}", to these."""

from pathlib import Path

CONFIG = Path("config/config.yaml")
STATE = Path(".cohort")
LOGS = Path("logs")
RESULTS = Path("results")
REPORT = RESULTS / "report.html"
ANNOTATIONS = RESULTS / "annotations"
WORK = RESULTS / "_work"

STUDY_NAME = r"[^\W_][\w-]{0,63}"
RESERVED_NAMES = (ANNOTATIONS.name,)


def annotated(batch: str) -> Path:
    return WORK / "_records" / batch


def selected(study: str) -> Path:
    return WORK / study / "windows.json"


def measured(study: str, batch: str) -> Path:
    return WORK / study / "measured" / batch


def drawn(study: str, batch: str) -> Path:
    return WORK / study / "quality" / batch


def chapter(study: str) -> Path:
    return WORK / study / "chapter.json"


def table(study: str, name: str) -> Path:
    return RESULTS / study / f"{name}.parquet"


def details(study: str) -> Path:
    return RESULTS / study / "details"


def prediction(study: str) -> Path:
    return RESULTS / study / "prediction"


def figures(study: str) -> Path:
    return RESULTS / study / "figures"


def csv_tables(study: str) -> Path:
    return RESULTS / study / "tables"


def quality(study: str) -> Path:
    return RESULTS / study / "quality"


def study_page(study: str) -> Path:
    return RESULTS / study / "report.html"
