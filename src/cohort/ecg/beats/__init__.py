"""Finding beats, judging how readable each lead is, and labelling the beats."""
