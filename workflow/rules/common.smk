"""How a rule gets its job file (see cohort.pipeline.job), and how it starts its script."""

import sys

from cohort.errors import InputError
from cohort.pipeline import layout, shipped
from cohort.pipeline.plan import STUDY_TABLES, Plan

try:
    plan = Plan(config)
except InputError as error:
    raise WorkflowError(str(error)) from None

PYTHON = sys.executable
SCRIPTS = str(shipped.SCRIPTS)
# Through `shell`, since `script` would rerun every job after a reinstall. -P keeps the scripts'
# own folder off the import path.
RUN_SCRIPT = "{PYTHON:q} -P {SCRIPTS:q}/{rule}.py {input.job:q} > {log:q} 2>&1"


wildcard_constraints:
    study=layout.STUDY_NAME,
    batch="b[01]*(-b[01]*)?",


def job_inputs(make_job, *, after_selection=False):
    """Return a rule's input function, which waits for the checkpoints that its job depends on."""

    def inputs(wildcards):
        if plan.demo_headers:
            checkpoints.simulate_demo.get()
        if after_selection:
            checkpoints.select_windows.get(study=wildcards.study)
        return make_job(**wildcards).inputs

    return unpack(inputs)


def stage_settings(stage):
    return lambda wildcards: plan.studies[wildcards.study].settings.for_stage(stage)
