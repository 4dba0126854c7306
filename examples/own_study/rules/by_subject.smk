rule by_subject:
    """One row for each subject, with features from both studies."""
    input:
        hrv="results/hrv/features.parquet",
        holter="results/holter/features.parquet",
    output:
        "own_results/by_subject.csv",
    run:
        import cohort

        ratio = cohort.read_table(input.hrv).groupby("subject")["lf_hf_ratio"].median()
        holter = cohort.read_table(input.holter).set_index("subject")
        table = holter[["sdnn_ms", "qrs_duration_ms"]].join(ratio)
        table.assign(simulated=True).to_csv(output[0])
