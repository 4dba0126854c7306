"""What a run needs besides Snakemake: workers, a lock and tidying up."""
