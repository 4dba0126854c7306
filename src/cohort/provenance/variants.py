"""How the jobs that only a sweep needs are named, in a plan and in receipts."""


def variant(study: str, suffix: str) -> str:
    """What stands for the study in the jobs that only its sweep needs. No study can be named so."""
    return f"{study}@{suffix}"


def is_variant(name: str) -> bool:
    return "@" in name


def study_of(name: str) -> str:
    return name.partition("@")[0]


def stage_of(rule: str) -> str:
    """`sweep_test` does the work of `test`, with the same settings and the same code of the kind."""
    return rule.removeprefix("sweep_")


def serves_a_combination(rule: str, study: str) -> bool:
    return is_variant(study) or rule != stage_of(rule)
