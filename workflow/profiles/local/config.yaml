# The default scheduler spends more time choosing among many small jobs than they take to run.
scheduler: greedy
rerun-incomplete: true
