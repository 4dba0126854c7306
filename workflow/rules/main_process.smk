"""Planning the whole study, which only the main process does."""

import os
import shutil

from snakemake.exceptions import IncompleteCheckpointException

from cohort.io.results.atomic import write_json
from cohort.pipeline.folder.checking import faults_of
from cohort.pipeline.folder.last_run import record_last_run, split_config
from cohort.pipeline.folder.reading import read_folder
from cohort.pipeline.planning.freshness import Freshness, backdate, rewrite_marker
from cohort.pipeline.planning.plan import Plan
from cohort.pipeline.planning.resources import estimate
from cohort.pipeline.running.lock import lock_for_snakemake
from cohort.pipeline.running.tidying import remove_obsolete_results

try:
    overrides, chosen = split_config(config)
    study_folder = read_folder(Path(), overrides, run_code=True)
    if faults := faults_of(study_folder):
        raise InputError(*faults)
except InputError as error:
    raise WorkflowError(str(error)) from None

# A cluster job is `python -m snakemake`, which would search the study's folders for plugins.
os.environ["PYTHONSAFEPATH"] = "1"

plan = Plan(study_folder, chosen)
freshness, workers = Freshness(plan), Workers()
rewrite_marker()
must_select = plan.demo_headers or not all(
    freshness.is_current(plan.job("select_windows", study)) for study in plan.selections
)
undescribed, has_started = set(), False


wildcard_constraints:
    study="|".join(plan.studies),


onstart:
    global has_started
    try:
        lock_for_snakemake()
    except InputError as error:
        raise WorkflowError(str(error)) from None
    record_last_run(config, study_folder.own_code)
    has_started = True
    write_descriptions()


onsuccess:
    remove_obsolete_results(plan)
    shutil.rmtree(layout.DESCRIPTIONS, ignore_errors=True)


if plan.demo_headers:

    checkpoint simulate_demo:
        """Simulate the demo's recordings."""
        output:
            plan.demo_headers,
        log:
            "logs/simulate_demo.log",
        localrule: True
        threads: 4
        run:
            from cohort.simulate.demo_files import write_demo_records

            write_demo_records([Path(header) for header in output], threads)


if must_select:
    backdate(Path(".cohort/windows_selected"))

    # Snakemake forms its groups anew after a checkpoint, and submits again any that is under way.
    # So there is one checkpoint for all studies, and every other job ends before it or starts after.
    checkpoint windows_selected:
        """Wait until every study has its windows, from which the later jobs are planned."""
        input:
            stale=[layout.MARKER, *(receipt_file(f"select_windows/{study}") for study in plan.selections)],
            windows=ancient(expand("results/_work/{study}/windows.json", study=plan.selections)),
            annotations=lambda wildcards: [
                ancient(folder)
                for study in plan.selections
                for folder in needs_of("select_windows", {"study": study})
            ],
        output:
            touch(".cohort/windows_selected"),
        localrule: True


def job_of(rule, wildcards):
    """Return the job, once the checkpoints that it depends on have run."""
    if plan.demo_headers:
        checkpoints.simulate_demo.get()
    if must_select and rule not in layout.BEFORE_MEASURE:
        checkpoints.windows_selected.get()
    return plan.job(rule, **wildcards)


def needs_of(rule, wildcards):
    return job_of(rule, wildcards).needs


def description_of(rule, wildcards):
    return plan.job(rule, **wildcards).to_json()


def write_descriptions():
    """Only a run that holds the lock writes them, and only if some job runs in another process."""
    if has_started and not (workflow.local_exec and workflow.execution_settings.use_threads):
        while undescribed:
            name = undescribed.pop()
            write_json(layout.description(name), plan.named(name).to_json())


def if_stale(rule):
    """Inputs that make an outdated job run: a new file, and the receipts of the jobs before it."""

    def of_job(wildcards):
        job = job_of(rule, wildcards)
        undescribed.add(job.name)
        write_descriptions()
        if freshness.is_current(job):
            return []
        backdate(receipt_file(job.name))
        return [layout.MARKER, *map(receipt_file, job.upstream)]

    return of_job


def settings_of(rule):
    def of_job(wildcards):
        study = wildcards.get("study")
        return plan.studies[study].settings.for_stage(rule) if study else plan.annotation

    return of_job


def needed(rule, resource):
    def of_job(wildcards, attempt):
        try:
            return estimate(plan, job_of(rule, wildcards), attempt)[resource]
        except IncompleteCheckpointException:  # Snakemake asks again after the checkpoint
            return 1

    return of_job
