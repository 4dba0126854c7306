from cohort.config.rows import RecordSource
from cohort.config.top_level import AnnotationSettings
from cohort.corrections.edits import EDITS
from cohort.io.results.stamps import stamping
from cohort.pipeline.folder.stores import AnnotatedBatch
from cohort.pipeline.planning.job import current_job
from cohort.pipeline.stages.correct import correct_record
from cohort.provenance.digests import digest, hash_list

job = current_job()
(entry,), edits = job.data["records"], job.data["edits"]
settings = AnnotationSettings(**job.settings) if job.data["surface"] else None
batch = AnnotatedBatch(job.batch)
hashes = {
    "recordings": hash_list(sha for _, sha in entry["files"]),
    "corrections": hash_list([digest(edits)]),
}
with stamping(hashes):
    facts = correct_record(
        RecordSource(**entry["source"]), settings, EDITS.validate_python(edits), batch
    )
batch.write_facts([facts])
