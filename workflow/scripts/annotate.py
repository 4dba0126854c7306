from cohort.config.rows import RecordSource
from cohort.config.top_level import AnnotationSettings
from cohort.pipeline.annotating import annotate_record
from cohort.pipeline.job import current_job
from cohort.pipeline.stores import AnnotatedBatch

job = current_job()
settings = AnnotationSettings(**job.settings)
batch = AnnotatedBatch(job.batch)
facts = []
for entry in job.data["records"]:
    print(entry["source"]["record"], flush=True)
    source = RecordSource(**entry["source"])
    facts.append(
        annotate_record(source, settings if source.record in job.data["surface"] else None, batch)
    )
batch.write_facts(facts)
