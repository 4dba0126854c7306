from pathlib import Path

from cohort.io.links import link_into
from cohort.pipeline import layout
from cohort.pipeline.job import current_job

job = current_job()
link_into(layout.ANNOTATIONS, (f for batch in job.needs for f in Path(batch).glob("*.parquet")))
