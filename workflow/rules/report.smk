"""Figures and pages."""


def shown_figures(folder):
    return report(
        directory(folder),
        patterns=["{name}.png"],
        caption="../report/figure.rst",
        category="{study}",
        labels={"figure": "{name}"},
    )


rule figures:
    """Draw each figure as PNG and SVG, with its numbers as CSV."""
    input:
        stale=if_stale("figures"),
        features=ancient("results/{study}/features.parquet"),
        records=ancient("results/{study}/records.parquet"),
        windows=ancient("results/{study}/windows.parquet"),
        exclusions=ancient("results/{study}/exclusions.parquet"),
        details=ancient("results/{study}/details"),
        tests=ancient("results/{study}/tests.parquet"),
        models=ancient("results/{study}/models.parquet"),
        survival=ancient("results/{study}/survival"),
        prediction=planned("figures", "results/{study}/prediction"),
    output:
        figures=shown_figures("results/{study}/figures"),
        receipt="results/_provenance/figures/{study}.json",
    log:
        "logs/figures/{study}.log",
    params:
        settings=settings_of("figures"),
        captions=lambda wildcards: Captions(wildcards.study),
    resources:
        mem_mb=needed("figures", "mem_mb"),
        runtime=needed("figures", "runtime"),
    run:
        run_job("figures", wildcards, log)


rule quality:
    """Read a batch of recordings, and draw the marks on each one's signal."""
    input:
        stale=if_stale("quality"),
        annotations=ancient("results/_work/_records/{batch}"),
        measured=planned("quality", "results/_work/{study}/measured/{batch}"),
    output:
        pages=directory("results/_work/{study}/quality/{batch}"),
        receipt="results/_provenance/quality/{study}/{batch}.json",
    log:
        "logs/quality/{study}/{batch}.log",
    params:
        settings=settings_of("quality"),
    resources:
        mem_mb=needed("quality", "mem_mb"),
        runtime=needed("quality", "runtime"),
    run:
        run_job("quality", wildcards, log)


rule chapter:
    """Write the study's own report, its lineage, and its tables as CSV."""
    input:
        stale=if_stale("chapter"),
        features=ancient("results/{study}/features.parquet"),
        records=ancient("results/{study}/records.parquet"),
        windows=ancient("results/{study}/windows.parquet"),
        exclusions=ancient("results/{study}/exclusions.parquet"),
        details=ancient("results/{study}/details"),
        tests=ancient("results/{study}/tests.parquet"),
        models=ancient("results/{study}/models.parquet"),
        survival=ancient("results/{study}/survival"),
        prediction=planned("chapter", "results/{study}/prediction"),
        sweep=planned("chapter", "results/{study}/sweep.parquet"),
        curve=planned("chapter", "results/{study}/sweep"),
        figures=ancient("results/{study}/figures"),
        pages=planned("chapter", "results/_work/{study}/quality/{batch}"),
    output:
        chapter="results/_work/{study}/chapter.json",
        page="results/{study}/report.html",
        lineage="results/{study}/lineage.html",
        tables=directory("results/{study}/tables"),
        quality=directory("results/{study}/quality"),
        receipt="results/_provenance/chapter/{study}.json",
    log:
        "logs/chapter/{study}.log",
    params:
        settings=settings_of("chapter"),
    resources:
        mem_mb=needed("chapter", "mem_mb"),
        runtime=needed("chapter", "runtime"),
    run:
        run_job("chapter", wildcards, log)


rule write_report:
    """Join the chapters, and add this run to history/."""
    input:
        stale=if_stale("write_report"),
        chapters=planned("write_report", "results/_work/{study}/chapter.json"),
        tests=planned("write_report", "results/{study}/tests.parquet"),
    output:
        page="results/report.html",
        receipt="results/_provenance/write_report.json",
    log:
        "logs/write_report.log",
    localrule: True
    run:
        run_job("write_report", wildcards, log)
