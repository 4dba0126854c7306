"""From annotated records to tests, for a study of any kind."""


def shown_table(path):
    return report(path, caption="../report/table.rst", category="{study}")


rule select_windows:
    """Choose the windows to measure, or take those of the windows sheet."""
    input:
        stale=if_stale("select_windows"),
        annotations=planned("select_windows", "results/_work/_records/{batch}"),
    output:
        windows="results/_work/{study}/windows.json",
        receipt="results/_provenance/select_windows/{study}.json",
    log:
        "logs/select_windows/{study}.log",
    params:
        settings=settings_of("select_windows"),
    resources:
        mem_mb=needed("select_windows", "mem_mb"),
        runtime=needed("select_windows", "runtime"),
    run:
        run_job("select_windows", wildcards, log)


rule measure:
    """Read a batch of windows from the recordings, and measure each."""
    input:
        stale=if_stale("measure"),
        annotations=planned("measure", "results/_work/_records/{batch}"),
    output:
        measured=directory("results/_work/{study}/measured/{batch}"),
        receipt="results/_provenance/measure/{study}/{batch}.json",
    log:
        "logs/measure/{study}/{batch}.log",
    params:
        settings=settings_of("measure"),
    resources:
        mem_mb=needed("measure", "mem_mb"),
        runtime=needed("measure", "runtime"),
    run:
        run_job("measure", wildcards, log)


rule aggregate:
    """Join the measurements with the sheets."""
    input:
        stale=if_stale("aggregate"),
        selected=ancient("results/_work/{study}/windows.json"),
        annotations=planned("aggregate", "results/_work/_records/{batch}"),
        measured=planned("aggregate", "results/_work/{study}/measured/{batch}"),
    output:
        features=shown_table("results/{study}/features.parquet"),
        records="results/{study}/records.parquet",
        windows="results/{study}/windows.parquet",
        exclusions="results/{study}/exclusions.parquet",
        details=directory("results/{study}/details"),
        receipt="results/_provenance/aggregate/{study}.json",
    log:
        "logs/aggregate/{study}.log",
    params:
        settings=settings_of("aggregate"),
        caption="The features of every window that could be measured.",
    resources:
        mem_mb=needed("aggregate", "mem_mb"),
        runtime=needed("aggregate", "runtime"),
    run:
        run_job("aggregate", wildcards, log)


rule test:
    """Test the study's contrasts."""
    input:
        stale=if_stale("test"),
        features=ancient("results/{study}/features.parquet"),
        records=ancient("results/{study}/records.parquet"),
        details=ancient("results/{study}/details"),
    output:
        tests=shown_table("results/{study}/tests.parquet"),
        receipt="results/_provenance/test/{study}.json",
    log:
        "logs/test/{study}.log",
    params:
        settings=settings_of("test"),
        caption="Every test, with one value for each subject and as a pooled replica.",
    resources:
        mem_mb=needed("test", "mem_mb"),
        runtime=needed("test", "runtime"),
    run:
        run_job("test", wildcards, log)


rule model:
    """Fit the Cox, logistic, linear and mixed models, crude and adjusted."""
    input:
        stale=if_stale("model"),
        features=ancient("results/{study}/features.parquet"),
        records=ancient("results/{study}/records.parquet"),
    output:
        models=shown_table("results/{study}/models.parquet"),
        survival=directory("results/{study}/survival"),
        receipt="results/_provenance/model/{study}.json",
    log:
        "logs/model/{study}.log",
    params:
        settings=settings_of("model"),
        caption="Each feature's hazard ratio, odds ratio, difference or change, crude and adjusted.",
    resources:
        mem_mb=needed("model", "mem_mb"),
        runtime=needed("model", "runtime"),
    run:
        run_job("model", wildcards, log)


rule predict:
    """Tell two classes apart, in subjects that were left out of the fitting."""
    input:
        stale=if_stale("predict"),
        features=ancient("results/{study}/features.parquet"),
        records=ancient("results/{study}/records.parquet"),
    output:
        prediction=directory("results/{study}/prediction"),
        receipt="results/_provenance/predict/{study}.json",
    log:
        "logs/predict/{study}.log",
    params:
        settings=settings_of("predict"),
    resources:
        mem_mb=needed("predict", "mem_mb"),
        runtime=needed("predict", "runtime"),
    run:
        run_job("predict", wildcards, log)
