"""Repairs of Snakemake and its Slurm plugin, without which a run on a cluster fails or hangs."""

import sys

from snakemake.jobs import GroupJob, GroupJobFactory


def new_group(factory, name, jobs, resources):
    """Snakemake's own reuses groups that it has since merged, which puts a job into two of them."""
    return GroupJob(name, frozenset(jobs), resources)


GroupJobFactory.new = new_group


def with_plain_states(query_job_status):
    """With accounting, `sacct` says "CANCELLED by 1000", and the plugin knows only "CANCELLED"."""

    async def query(*arguments, **options):
        states, duration_s = await query_job_status(*arguments, **options)
        return states and {job: state.partition(" ")[0] for job, state in states.items()}, duration_s

    return query


slurm_plugin = sys.modules.get("snakemake_executor_plugin_slurm")
if hasattr(slurm_plugin, "query_job_status"):
    slurm_plugin.query_job_status = with_plain_states(slurm_plugin.query_job_status)
