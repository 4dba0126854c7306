"""Credit for the public databases that have a preset."""

_DATABASES = {"afpdb": ("PAF Prediction Challenge Database", "moody2001")}


def dataset_sentence(name: object) -> str | None:
    if name not in _DATABASES:
        return None
    title, key = _DATABASES[str(name)]
    return f"Recordings came from the {title} [@{key}] on PhysioNet [@goldberger2000]."
