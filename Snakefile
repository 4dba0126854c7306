"""Runs the study folder that is the working directory; `--config` overrides its config.yaml."""

from snakemake.utils import min_version

min_version("9.10")


include: "workflow/rules/common.smk"


rule all:
    input:
        layout.REPORT,
        [layout.ANNOTATIONS] if plan.chosen == list(plan.studies) else [],
    default_target: True


include: "workflow/rules/records.smk"
include: "workflow/rules/study.smk"
include: "workflow/rules/report.smk"
