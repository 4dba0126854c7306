# An example of a study with code of its own. Every recording is SIMULATED.
demo: true
rules: rules/by_subject.smk

studies:
  hrv:
    kind: code/hrv_spectrum.py
    # That file's own settings. These recordings are too short for the usual 5 min.
    window_s: 120
    min_intervals: 90

  holter:
    kind: holter
    extra_features: code/qrs_duration.py
