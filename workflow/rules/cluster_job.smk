"""A process that runs the jobs that it was sent, and plans nothing."""

import os
from functools import cache

# Slurm's plugin lets a group use every core of the node, though it was granted memory for fewer jobs.
workers = Workers(most=int(os.environ.get("SLURM_CPUS_PER_TASK", 0)))


@cache
def sent_jobs():
    names = (layout.job_name(j.rulename, **j.wildcards_dict) for j in workflow.dag_settings.target_jobs)
    return {name: read_json(layout.description(name)) for name in names}


def description_of(rule, wildcards):
    return sent_jobs()[layout.job_name(rule, **wildcards)]


def needs_of(rule, wildcards):
    """Any other job is finished, and needs nothing."""
    return sent_jobs().get(layout.job_name(rule, **wildcards), {"needs": []})["needs"]


def if_stale(rule):
    """The main process has decided that, so there is no such input."""

    def of_job(wildcards):
        # A cluster job reads no profile, so each job of a group would start Snakemake again.
        # These settings do not exist before Snakemake asks for inputs.
        workflow.execution_settings.use_threads = True
        return []

    return of_job


def settings_of(rule):
    return {}


def needed(rule, resource):
    """The cluster has granted them already."""
    return 1
