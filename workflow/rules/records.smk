"""Rules that belong to records, and so serve every study.

Recordings are known by their content, which is part of each job's key. They are not listed as
inputs, since a damaged record with a file missing is excluded and does not stop the run.
"""


rule annotate:
    """Read a batch of recordings, and find their beats, waves and episodes."""
    input:
        stale=if_stale("annotate"),
    output:
        annotations=directory("results/_work/_records/{batch}"),
        receipt="results/_provenance/annotate/{batch}.json",
    log:
        "logs/annotate/{batch}.log",
    wildcard_constraints:
        batch="b[01]*",
    params:
        settings=settings_of("annotate"),
    resources:
        mem_mb=needed("annotate", "mem_mb"),
        runtime=needed("annotate", "runtime"),
    run:
        run_job("annotate", wildcards, log)


rule correct:
    """Read one recording again, and apply its file in corrections/."""
    input:
        stale=if_stale("correct"),
    output:
        annotations=directory("results/_work/_records/{batch}"),
        receipt="results/_provenance/correct/{batch}.json",
    log:
        "logs/correct/{batch}.log",
    wildcard_constraints:
        batch="c[0-9a-f]+",
    params:
        settings=settings_of("correct"),
    resources:
        mem_mb=needed("correct", "mem_mb"),
        runtime=needed("correct", "runtime"),
    run:
        run_job("correct", wildcards, log)


rule gather_annotations:
    """Link every record's tables into one folder."""
    input:
        stale=if_stale("gather_annotations"),
        annotations=planned("gather_annotations", "results/_work/_records/{batch}"),
    output:
        tables=directory("results/annotations"),
        receipt="results/_provenance/gather_annotations.json",
    log:
        "logs/gather_annotations.log",
    localrule: True
    run:
        run_job("gather_annotations", wildcards, log)
