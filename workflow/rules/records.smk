"""Rules that belong to records, and so serve every study."""

if plan.demo_headers:

    checkpoint simulate_demo:
        output:
            plan.demo_headers,
        log:
            layout.LOGS / "simulate_demo.log",
        resources:
            mem_mb=1000,
            runtime=10,
        shell:
            "{PYTHON:q} -P {SCRIPTS:q}/simulate_demo.py {output:q} > {log:q} 2>&1"


rule annotate:
    input:
        job_inputs(plan.annotate),
    output:
        directory(layout.annotated("{batch}")),
    log:
        layout.LOGS / "annotate/{batch}.log",
    params:
        settings=plan.folder.settings.annotation.model_dump(mode="json"),
    resources:
        mem_mb=1000,
        runtime=60,
    shell:
        RUN_SCRIPT


rule gather_annotations:
    input:
        job_inputs(plan.gather_annotations),
    output:
        directory(layout.ANNOTATIONS),
    log:
        layout.LOGS / "gather_annotations.log",
    localrule: True
    resources:
        mem_mb=200,
        runtime=10,
    shell:
        RUN_SCRIPT
