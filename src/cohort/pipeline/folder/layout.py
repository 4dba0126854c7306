"""Where files lie in a study folder. The rules in `workflow/rules` spell out the same paths."""

import hashlib
from pathlib import Path

from cohort.provenance.variants import is_variant

CONFIG = Path("config/config.yaml")
STATE = Path(".cohort")
MARKER = STATE / "marker"
DESCRIPTIONS = STATE / "jobs"
LOGS = Path("logs")
HISTORY = Path("history")
RESULTS = Path("results")
REPORT = RESULTS / "report.html"
ANNOTATIONS = RESULTS / "annotations"
WORK = RESULTS / "_work"

STUDY_NAME = r"[^\W_][\w-]{0,63}"
OF_RECORDS = ("annotate", "correct")
"""The rules that read recordings for every study."""
BEFORE_MEASURE = (*OF_RECORDS, "gather_annotations", "select_windows")
RULES = (
    *BEFORE_MEASURE,
    *("measure", "quality", "aggregate", "test", "model", "predict"),
    *("sweep_aggregate", "sweep_test", "sweep", "figures", "chapter", "write_report"),
)
STUDY_TABLES = ("features", "records", "windows", "exclusions")
RESERVED_NAMES = (ANNOTATIONS.name,)
MODEL_ENDING = ".model.json"


def corrected_batch(record: str) -> str:
    """A corrected record is a batch of its own, so that further edits rerun no other record."""
    return f"c{hashlib.sha256(record.encode()).hexdigest()[:16]}"


def annotating_job(batch: str) -> str:
    return job_name("correct" if batch.startswith("c") else "annotate", batch=batch)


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
    if is_variant(study):  # under a name that the rules cannot take for a study's own table
        return WORK / study / f"joined_{name}.parquet"
    return RESULTS / study / f"{name}.parquet"


def tested(study: str, batch: str) -> Path:
    return WORK / study / "tested" / f"{batch}.parquet"


def sweep_figures(study: str) -> Path:
    return RESULTS / study / "sweep"


def details(study: str) -> Path:
    return RESULTS / study / "details"


def survival(study: str) -> Path:
    return RESULTS / study / "survival"


def prediction(study: str) -> Path:
    return RESULTS / study / "prediction"


def final_model(study: str, task: str) -> Path:
    return prediction(study) / f"{task}{MODEL_ENDING}"


def figures(study: str) -> Path:
    return RESULTS / study / "figures"


def csv_tables(study: str) -> Path:
    return RESULTS / study / "tables"


def quality(study: str) -> Path:
    return RESULTS / study / "quality"


def study_page(study: str) -> Path:
    return RESULTS / study / "report.html"


def lineage_page(study: str) -> Path:
    return RESULTS / study / "lineage.html"


def outputs(rule: str, study: str = "", batch: str = "") -> list[Path]:
    """What a job writes besides its receipt. A path without an ending is a folder of its own."""
    for_readers = [study_page(study), lineage_page(study), csv_tables(study), quality(study)]
    return {
        "annotate": [annotated(batch)],
        "correct": [annotated(batch)],
        "gather_annotations": [ANNOTATIONS],
        "select_windows": [selected(study)],
        "measure": [measured(study, batch)],
        "aggregate": [*(table(study, name) for name in STUDY_TABLES), details(study)],
        "test": [table(study, "tests")],
        "model": [table(study, "models"), survival(study)],
        "predict": [prediction(study)],
        "sweep_aggregate": [table(study, name) for name in STUDY_TABLES],
        "sweep_test": [tested(study, batch)],
        "sweep": [table(study, "sweep"), sweep_figures(study)],
        "figures": [figures(study)],
        "quality": [drawn(study, batch)],
        "chapter": [chapter(study), *for_readers],
        "write_report": [REPORT],
    }.get(rule, [])


def job_name(rule: str, study: str = "", batch: str = "") -> str:
    return "/".join(filter(None, (rule, study, batch)))


def job_parts(name: str) -> tuple[str, str, str]:
    """Return the rule, study and batch."""
    rule, first, second, *_ = [*name.split("/"), "", ""]
    return (rule, "", first) if rule in OF_RECORDS else (rule, first, second)


def log(name: str) -> Path:
    return LOGS / f"{name}.log"


def description(name: str) -> Path:
    """All that a job on another machine needs to know."""
    return DESCRIPTIONS / f"{name}.json"
