"""The page that says where a study's figures and tables came from."""

from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import Any

import pandas as pd

from cohort.corrections.edits import EDITS, in_words
from cohort.provenance.lineage import Lineage
from cohort.report.pages import render

_MOST_RECORDS = 1000


def lineage_page(chapter: Mapping[str, Any], lineage: Lineage, windows: pd.DataFrame) -> str:
    """It holds no time and no path, so a study that is made again gives the same page."""
    hashes = {
        path.split("/", 2)[2]: written.sha256
        for receipt in lineage.receipts.values()
        for path, written in receipt.outputs.items()
        if path.startswith(f"results/{chapter['study']}/")
    }
    analysed = windows.groupby("record")["analysed"].agg(["sum", "size"]).to_dict("index")
    rows = [
        {
            **row,
            "windows": analysed.get(row["record"], {"sum": 0, "size": 0}),
            "edits": [
                (in_words(e), e.by, e.at)
                for e in EDITS.validate_python(lineage.corrections.get(row["record"], []))
            ],
            "files": [
                (PurePosixPath(p).name, sha)
                for p, sha in lineage.recordings[row["record"]]["files"]
            ],
        }
        for row in lineage.sheet_rows[:_MOST_RECORDS]
    ]
    return render("lineage.html", chapter=chapter, stages=lineage.stages, hashes=hashes, rows=rows)
