"""Runs the study folder that is the working directory; `--config` overrides its config.yaml."""

from snakemake.utils import min_version

min_version("9.10")


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"


rule all:
    input:
        lambda wildcards: [receipt_file(rule) for rule in plan.last_rules],
    default_target: True


include: "workflow/rules/records.smk"
include: "workflow/rules/study.smk"
include: "workflow/rules/sweep.smk"
include: "workflow/rules/report.smk"
