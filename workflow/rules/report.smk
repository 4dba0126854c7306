"""Figures and pages."""


rule figures:
    input:
        job_inputs(plan.figures, after_selection=True),
    output:
        directory(layout.figures("{study}")),
    log:
        layout.LOGS / "figures/{study}.log",
    params:
        settings=stage_settings("figures"),
    resources:
        mem_mb=2000,
        runtime=30,
    shell:
        RUN_SCRIPT


rule quality:
    input:
        job_inputs(plan.quality, after_selection=True),
    output:
        directory(layout.drawn("{study}", "{batch}")),
    log:
        layout.LOGS / "quality/{study}/{batch}.log",
    params:
        settings=stage_settings("quality"),
    resources:
        mem_mb=1000,
        runtime=60,
    shell:
        RUN_SCRIPT


rule chapter:
    input:
        job_inputs(plan.chapter),
    output:
        layout.chapter("{study}"),
        layout.study_page("{study}"),
        directory(layout.csv_tables("{study}")),
        directory(layout.quality("{study}")),
    log:
        layout.LOGS / "chapter/{study}.log",
    params:
        settings=stage_settings("chapter"),
    resources:
        mem_mb=2000,
        runtime=30,
    shell:
        RUN_SCRIPT


rule write_report:
    input:
        job_inputs(plan.write_report),
    output:
        layout.REPORT,
    log:
        layout.LOGS / "write_report.log",
    localrule: True
    resources:
        mem_mb=500,
        runtime=10,
    shell:
        RUN_SCRIPT
