"""Users' own features, as a study kind or added to one. `docs/extending.md` is the manual."""
