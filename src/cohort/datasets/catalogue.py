"""The public databases that have a preset: where they lie on PhysioNet, and their credit."""

from typing import NamedTuple

ODC_BY = "Open Data Commons Attribution License v1.0"
CC_BY = "Creative Commons Attribution 4.0 International"


class Database(NamedTuple):
    title: str
    citation: str | None
    """A key of `cohort.report.bibliography`."""
    folder: str
    files: str = r"\d+\.(hea|dat|atr)"
    """A pattern for those that the preset uses."""
    licence: str = ODC_BY


DATABASES = {
    "afdb": Database("MIT-BIH Atrial Fibrillation Database", "moody1983", "afdb/1.0.0"),
    "afpdb": Database(
        "PAF Prediction Challenge Database", "moody2001", "afpdb/1.0.0", r"[pn]\d\d\.(hea|dat|qrs)"
    ),
    "cpsc2021": Database(
        "China Physiological Signal Challenge 2021",
        "wang2021",
        "cpsc2021/1.0.0",
        r"Training_set_I+/data_\w+\.(hea|dat|atr)",
        CC_BY,
    ),
    "cudb": Database(
        "Creighton University Ventricular Tachyarrhythmia Database",
        "nolle1986",
        "cudb/1.0.0",
        r"cu\d+\.(hea|dat|atr)",
    ),
    "iafdb": Database(
        "Intracardiac Atrial Fibrillation Database", None, "iafdb/1.0.0", r"iaf\w+\.(hea|dat)"
    ),
    "ltafdb": Database("Long Term AF Database", "petrutiu2007", "ltafdb/1.0.0"),
    "ludb": Database(
        "Lobachevsky University Electrocardiography Database",
        "kalyakulina2020",
        "ludb/1.0.1",
        r"data/\d+\.\w+",
    ),
    "mitdb": Database("MIT-BIH Arrhythmia Database", "moody2001mitdb", "mitdb/1.0.0"),
    "nsrdb": Database("MIT-BIH Normal Sinus Rhythm Database", None, "nsrdb/1.0.0"),
    "ptbxl": Database(
        "PTB-XL electrocardiography dataset",
        "wagner2020",
        "ptb-xl/1.0.3",
        r"ptbxl_database\.csv|records500/\d+/\w+\.(hea|dat)",
        CC_BY,
    ),
    "vfdb": Database(
        "MIT-BIH Malignant Ventricular Ectopy Database", "greenwald1986", "vfdb/1.0.0"
    ),
}


def dataset_sentence(name: object) -> str | None:
    if name not in DATABASES:
        return None
    database = DATABASES[str(name)]
    cited = f"{database.title} [@{database.citation}]" if database.citation else database.title
    return f"Recordings came from the {cited} on PhysioNet [@goldberger2000]."
