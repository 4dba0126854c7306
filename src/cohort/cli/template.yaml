# Paths start at the study folder, the one that holds this config folder.
# `cohort check` lists every fault in this file and the sheets.

# One row per recording, with these columns:
#   path         the WFDB header, such as data/patient01.hea
#   subject      who it is; a person with several recordings counts once
#   group        optional, such as AF or control
#   annotations  optional: annotation files beside the recording, such as atr, or qrs;atr.
#                Their beats and rhythms are used; what they lack is detected.
# Any further column, such as age, is a covariate.
records: config/records.csv

studies:
  pre_af:                              # a name of your choice
    kind: pre_af
    alpha: 0.05
    lead_times_min: [60, 30, 5]        # before each AF onset
    # control_group: control
    # control_anchors_h: [2, 4, 6, 8, 10, 12, 14]
    # select: {site: north}            # only the rows with this value in this column
    # windows: config/windows.csv      # your own: record, window, start_s, end_s, episode

  # pwave_indices:                     # resting ECGs, compared between the sheet's groups
  #   kind: pwave_indices
  #   events: config/events.csv        # subject, date, event; records.csv then needs a date column

  # holter:                            # a summary of each record, with its episodes
  #   kind: holter

  # vt_vf:                             # features of sinus rhythm, VT and VF
  #   kind: vt_vf

  # egm_regularity:                    # intracardiac electrograms
  #   kind: egm_regularity
  #   bipoles: Lasso*

  # mine:                              # your own Python file; `cohort init DIR --example` shows one
  #   kind: code/mine.py
