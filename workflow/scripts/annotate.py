from cohort.config.rows import RecordSource
from cohort.config.top_level import AnnotationSettings
from cohort.io.results.stamps import stamping
from cohort.pipeline.folder.stores import AnnotatedBatch
from cohort.pipeline.planning.job import current_job
from cohort.pipeline.records.annotating import annotate_record
from cohort.provenance.digests import hash_list

job = current_job()
settings = AnnotationSettings(**job.settings)
batch = AnnotatedBatch(job.batch)
facts, surface = [], set(job.data["surface"])
for entry in job.data["records"]:
    print(entry["source"]["record"], flush=True)
    source = RecordSource(**entry["source"])
    with stamping({"recordings": hash_list(sha for _, sha in entry["files"])}):
        facts.append(annotate_record(source, settings if source.record in surface else None, batch))
batch.write_facts(facts)
