# `cohort run --profile slurm`. For your site's partition or account, see docs/clusters.md.
executor: slurm
jobs: 100
# Each attempt asks for half as much memory and time again.
retries: 2
latency-wait: 60
slurm-init-seconds-before-status-checks: 5
seconds-between-status-checks: 5
slurm-logdir: logs/slurm

# A job takes seconds, less than its wait in the queue, so several go into one submission.
# With one core for each submission, they run there one after the other.
cores: 1
groups:
  - annotate=records
  - correct=records
  - measure=windows
  - quality=windows
  - aggregate=summary
  - test=summary
  - model=summary
  - predict=summary
  - figures=summary
  - chapter=summary
group-components:
  - records=8
  - windows=8
  - combinations=8  # the rules of a sweep name their groups themselves
