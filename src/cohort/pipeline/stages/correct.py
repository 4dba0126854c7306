"""One record, annotated again with an expert's corrections."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from cohort.config.rows import RecordSource
from cohort.config.top_level import AnnotationSettings
from cohort.corrections.applying import (
    Beats,
    corrected_beats,
    corrected_episodes,
    corrected_rhythms,
)
from cohort.corrections.edits import Delineator, Edit, ExcludeLead, of_kind
from cohort.ecg.waves.delineation import waves_table
from cohort.io.results.tables import write_table
from cohort.pipeline.folder.stores import AnnotatedBatch
from cohort.pipeline.records.annotating import annotate_record
from cohort.pipeline.records.annotation_files import table_file


def correct_record(
    source: RecordSource,
    settings: AnnotationSettings | None,
    edits: Sequence[Edit],
    batch: AnnotatedBatch,
) -> dict[str, Any]:
    """Write the record's files into a batch of its own, and return its facts."""
    own = settings
    for edit in of_kind(edits, Delineator) if settings else ():
        own = own and own.model_copy(
            update={"delineator": edit.name, "parameters": edit.parameters}
        )
    facts = annotate_record(source, own, batch)
    facts["corrections"] = [edit.model_dump(mode="json") for edit in edits]
    if settings is None or "cause" in facts:
        return facts

    record, recording, simulated = source.record, source.open(), facts["simulated"]
    leads, duration_s = recording.leads, recording.duration_s
    automatic = Beats.from_tables(
        batch.table(record, "beats"), batch.table(record, "waves"), len(leads)
    )
    beats = corrected_beats(automatic, leads, edits)
    waves = waves_table(beats.marks_s, leads, recording.lead_channels)
    waves = waves[~waves["lead"].isin([edit.lead for edit in of_kind(edits, ExcludeLead)])]
    write_table(waves, table_file(batch.stem(record), "waves"), simulated=simulated)
    tables = {"beats": pd.DataFrame({"time_s": beats.times_s, "label": beats.labels})}
    supplied = facts["rhythms_from"] == "supplied"
    for name in ("episodes", *["detected"] * supplied):
        tables[name] = corrected_episodes(batch.table(record, name), edits, duration_s)
    if supplied:
        tables["rhythms"] = corrected_rhythms(batch.table(record, "rhythms"), edits, duration_s)
    for name, table in tables.items():
        batch.write_table(record, name, table, simulated)
    # The marks stand in for those of the folder's delineator, whatever made them.
    return facts | {"n_beats": len(beats.times_s), "delineator": settings.delineator}
