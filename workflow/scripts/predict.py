from cohort.config.base import PredictionSettings
from cohort.io.results.tables import read_table, write_table
from cohort.pipeline.folder import layout
from cohort.pipeline.planning.job import current_job
from cohort.pipeline.stages.predict import prediction_tables
from cohort.studies.kinds import settings_model

job = current_job()
kind = settings_model(job.kind)
features, records = (read_table(layout.table(job.study, n)) for n in ("features", "records"))
tables = prediction_tables(
    features, PredictionSettings(**job.settings), kind.predictors, kind.predictor_rows
)
for name, table in tables.items():
    write_table(
        table,
        layout.prediction(job.study) / f"{name}.parquet",
        simulated=records["simulated"].any(),
    )
