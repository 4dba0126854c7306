"""Repairs of Snakemake and its Slurm plugin, without which a run fails, hangs or wastes a core."""

import sys
import threading

from snakemake.jobs import GroupJob, GroupJobFactory
from snakemake.workflow import JobScheduler


def new_group(factory, name, jobs, resources):
    """Snakemake's own reuses groups that it has since merged, which puts a job into two of them."""
    return GroupJob(name, frozenset(jobs), resources)


GroupJobFactory.new = new_group


def look_again_after(scheduler, delay_s):
    """Snakemake's own adds a timer for each job, and each renews itself until the run ends."""
    if earlier := getattr(scheduler, "only_timer", None):
        earlier.cancel()
    scheduler.only_timer = threading.Timer(delay_s, scheduler._open_jobs.release)
    scheduler.only_timer.daemon = True
    scheduler.only_timer.start()


JobScheduler._schedule_reevalutation = look_again_after


def with_plain_states(query_job_status):
    """With accounting, `sacct` says "CANCELLED by 1000", and the plugin knows only "CANCELLED"."""

    async def query(*arguments, **options):
        states, duration_s = await query_job_status(*arguments, **options)
        return states and {job: state.partition(" ")[0] for job, state in states.items()}, duration_s

    return query


slurm_plugin = sys.modules.get("snakemake_executor_plugin_slurm")
if hasattr(slurm_plugin, "query_job_status"):
    slurm_plugin.query_job_status = with_plain_states(slurm_plugin.query_job_status)
