"""Episodes of AF, VT and VF, and the rhythm of a resting ECG."""
