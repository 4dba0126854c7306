# Snakemake reads this by itself, since it lies beside the Snakefile.

# The default scheduler spends more time choosing among many small jobs than they take to run.
scheduler: greedy
# A job that was cut short has no receipt, and one that has its receipt is whole.
ignore-incomplete: true
# Rules hand their jobs to waiting workers; without this, each job would start Snakemake again.
force-use-threads: true
# The receipts say which jobs are out of date, and the plan tells Snakemake through one file's date.
rerun-triggers: mtime
