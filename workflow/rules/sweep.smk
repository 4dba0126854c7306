"""A study's sweep of settings.

Its combinations select and measure windows by the study's own rules. Wherever they cannot use the
study's own jobs, `{study}` is `STUDY@HASH`; see `cohort/pipeline/planning/sharing.py`.

On a cluster, no job outside a group may both follow from it and lead back into it. So what lies
between the study's own `aggregate` and its `chapter` joins their group, `summary`.
"""


rule sweep_aggregate:
    """Join a combination's measurements with the sheets."""
    input:
        stale=if_stale("sweep_aggregate"),
        selected=planned("sweep_aggregate", "results/_work/{study}/windows.json"),
        annotations=planned("sweep_aggregate", "results/_work/_records/{batch}"),
        measured=planned("sweep_aggregate", "results/_work/{study}/measured/{batch}"),
    output:
        features="results/_work/{study}/joined_features.parquet",
        records="results/_work/{study}/joined_records.parquet",
        windows="results/_work/{study}/joined_windows.parquet",
        exclusions="results/_work/{study}/joined_exclusions.parquet",
        receipt="results/_provenance/sweep_aggregate/{study}.json",
    log:
        "logs/sweep_aggregate/{study}.log",
    group:
        "combinations"
    resources:
        mem_mb=needed("sweep_aggregate", "mem_mb"),
        runtime=needed("sweep_aggregate", "runtime"),
    run:
        run_job("sweep_aggregate", wildcards, log)


rule sweep_test:
    """Run a combination's primary test or, if the study has none, all its tests."""
    input:
        stale=if_stale("sweep_test"),
        features=planned("sweep_test", "results/{place}features.parquet"),
        records=planned("sweep_test", "results/{place}records.parquet"),
    output:
        tests="results/_work/{study}/tested/{batch}.parquet",
        receipt="results/_provenance/sweep_test/{study}/{batch}.json",
    log:
        "logs/sweep_test/{study}/{batch}.log",
    group:
        lambda wildcards: "combinations" if is_variant(wildcards.study) else "summary"
    resources:
        mem_mb=needed("sweep_test", "mem_mb"),
        runtime=needed("sweep_test", "runtime"),
    run:
        run_job("sweep_test", wildcards, log)


rule sweep:
    """Gather the combinations' tests, and draw the specification curve."""
    input:
        stale=if_stale("sweep"),
        own_tests=ancient("results/{study}/tests.parquet"),
        records=ancient("results/{study}/records.parquet"),
        tests=planned("sweep", "results/_work/{study}/tested/{batch}.parquet"),
        windows=planned("sweep", "results/{place}windows.parquet"),
        exclusions=planned("sweep", "results/{place}exclusions.parquet"),
    output:
        table=shown_table("results/{study}/sweep.parquet"),
        figures=directory("results/{study}/sweep"),
        receipt="results/_provenance/sweep/{study}.json",
    log:
        "logs/sweep/{study}.log",
    params:
        settings=settings_of("sweep"),
        caption="The tests that the sweep follows, under each combination of settings.",
    group:
        "summary"
    resources:
        mem_mb=needed("sweep", "mem_mb"),
        runtime=needed("sweep", "runtime"),
    run:
        run_job("sweep", wildcards, log)
