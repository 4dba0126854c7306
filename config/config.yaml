# The demo. Every recording is SIMULATED.
demo: true
records: config/records.csv

studies:
  # In the AF group the P wave was made 8 ms longer, on average, over the hour before the onset.
  # In the controls it only drifts.
  pre_af:
    kind: pre_af
    select: {dataset: simulated_pre_af}
    alpha: 0.05
    lead_times_min: [60, 30, 5]
    control_anchors_h: [1.04]  # these recordings last only 65 min

  # Resting ECGs after a cardioversion. In those whose AF came back, the P wave was made 22 ms longer
  # and its last phase in V1 deeper; its voltage is alike in both groups.
  pwave_indices:
    kind: pwave_indices
    select: {dataset: simulated_follow_up}
    events: config/events.csv
    delineators: [default, wavelet, phasor]
    prediction:
      relapse: {column: group, negative: no AF, positive: AF, permutations: 99}

  # One resting ECG of each of 120 people, who are then followed for up to six years. The hazard of
  # AF was made to double with each SD of P duration, and to triple with each ten years of age.
  # P voltage falls with age and has no effect of its own, so its hazard ratio vanishes on adjustment.
  incident_af:
    kind: pwave_indices
    select: {dataset: simulated_incidence}
    events: config/incident_af_events.csv
    adjust_for: age
    quality_pages: doubtful

  # Sinus rhythm, then VT near 2.8 Hz, then VF near 5 Hz.
  vt_vf:
    kind: vt_vf
    select: {dataset: simulated_vt_vf}
    prediction:
      vt_vs_vf: {negative: VT, positive: VF, permutations: 99}

  # A run of AF, two runs of VT and a pause, or neither. The labels serve only for scoring.
  holter:
    kind: holter
    select: {dataset: simulated_holter}

  # A 10-bipole catheter. Persistent AF was made faster, less regular and more often fractionated.
  egm_regularity:
    kind: egm_regularity
    select: {dataset: simulated_egm}
