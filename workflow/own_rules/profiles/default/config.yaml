# A user's own rules are judged as Snakemake usually does, by their inputs, code and parameters.
scheduler: greedy
rerun-incomplete: true
