"""From annotated records to tests, for a study of any kind."""


checkpoint select_windows:
    input:
        job_inputs(plan.select_windows),
    output:
        layout.selected("{study}"),
    log:
        layout.LOGS / "select_windows/{study}.log",
    params:
        settings=stage_settings("select_windows"),
    resources:
        mem_mb=1000,
        runtime=30,
    shell:
        RUN_SCRIPT


rule measure:
    input:
        job_inputs(plan.measure, after_selection=True),
    output:
        directory(layout.measured("{study}", "{batch}")),
    log:
        layout.LOGS / "measure/{study}/{batch}.log",
    params:
        settings=stage_settings("measure"),
    resources:
        mem_mb=1500,
        runtime=60,
    shell:
        RUN_SCRIPT


rule aggregate:
    input:
        job_inputs(plan.aggregate, after_selection=True),
    output:
        [layout.table("{study}", name) for name in STUDY_TABLES],
        directory(layout.details("{study}")),
    log:
        layout.LOGS / "aggregate/{study}.log",
    params:
        settings=stage_settings("aggregate"),
    resources:
        mem_mb=2000,
        runtime=30,
    shell:
        RUN_SCRIPT


rule test:
    input:
        job_inputs(plan.test),
    output:
        layout.table("{study}", "tests"),
    log:
        layout.LOGS / "test/{study}.log",
    params:
        settings=stage_settings("test"),
    resources:
        mem_mb=2000,
        runtime=60,
    shell:
        RUN_SCRIPT


rule predict:
    input:
        job_inputs(plan.predict),
    output:
        directory(layout.prediction("{study}")),
    log:
        layout.LOGS / "predict/{study}.log",
    params:
        settings=stage_settings("predict"),
    resources:
        mem_mb=2000,
        runtime=120,
    shell:
        RUN_SCRIPT
