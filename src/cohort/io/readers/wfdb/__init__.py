"""PhysioNet's WFDB format: its headers, signals and annotation files."""
