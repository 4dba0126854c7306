"""What the rules take from the plan. The work of each is in `cohort/pipeline/stages/RULE.py`.

Receipts decide what is out of date, and dates decide nothing. So every input is `ancient`, except
those that `if_stale` gives to a job that must run.

The main process plans the whole study. A cluster job reads this file again, and then knows only the
description that the main process left for it.
"""

import fnmatch
import re
from pathlib import Path

from cohort.errors import InputError
from cohort.io.results.atomic import read_json
from cohort.pipeline.folder import layout
from cohort.pipeline.running.captions import Captions
from cohort.pipeline.running.workers import JobFailed, Workers
from cohort.provenance.receipts import receipt_file
from cohort.provenance.variants import is_variant

if workflow.is_main_process:

    include: "main_process.smk"
    include: "cluster_repairs.smk"

else:

    include: "cluster_job.smk"


def planned(rule, pattern):
    """The files of this form that the job reads. Which batches those are, only the plan knows."""
    glob = re.sub(r"{\w+}", "*", pattern)
    return lambda wildcards: [ancient(f) for f in fnmatch.filter(needs_of(rule, wildcards), glob)]


def run_job(rule, wildcards, log):
    try:
        workers.run(description_of(rule, wildcards), Path(log[0]))
    except JobFailed as error:
        raise WorkflowError(str(error)) from None
