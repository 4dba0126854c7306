from pathlib import Path

from cohort.io.results.links import link_into
from cohort.pipeline.folder import layout
from cohort.pipeline.planning.job import current_job

# A corrected record's batch comes last, so its files replace the automatic ones.
files = {file.name: file for batch in current_job().needs for file in Path(batch).glob("*.parquet")}
link_into(layout.ANNOTATIONS, files.values())
