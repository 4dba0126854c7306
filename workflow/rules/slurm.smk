"""A repair of Snakemake's Slurm plugin, which would wait for ever for a job that was cancelled.

With accounting, `sacct` gives that state as "CANCELLED by 1000", and the plugin knows only "CANCELLED".
"""

import sys


def with_plain_states(query_job_status):
    async def query(*arguments, **options):
        states, duration_s = await query_job_status(*arguments, **options)
        return states and {job: state.partition(" ")[0] for job, state in states.items()}, duration_s

    return query


slurm_plugin = sys.modules.get("snakemake_executor_plugin_slurm")
if hasattr(slurm_plugin, "query_job_status"):
    slurm_plugin.query_job_status = with_plain_states(slurm_plugin.query_job_status)
