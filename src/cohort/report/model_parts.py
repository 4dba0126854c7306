"""What a chapter says of the `models` table: a section for each kind of model, and the methods."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from cohort.config.covariates import BMI
from cohort.report.content import Section, Table
from cohort.report.wording import MISSING, Feature, counted, listed, number, p_phrase, p_value

TIME_TO_EVENT, TWO_GROUPS, REPEATED = "Time to event", "Models of two groups", "Repeated measures"
_MOST_NAMED, _MOST_NOTES = 3, 4


class Kind(NamedTuple):
    section: str
    title: str
    effect: str
    is_ratio: bool


KINDS = {
    "cox": Kind(TIME_TO_EVENT, "Hazard ratios", "hazard ratio", True),
    "logistic": Kind(TWO_GROUPS, "Odds ratios", "odds ratio", True),
    "linear": Kind(TWO_GROUPS, "Differences of means", "difference", False),
    "mixed": Kind(REPEATED, "Changes by the mixed model", "change", False),
}
_METHODS = {
    "cox": "Hazard ratios came from Cox regression [@cox1972], with Efron's method for ties, and "
    "proportional hazards were checked by the score test of Grambsch and Therneau [@grambsch1994].",
    "logistic": "Odds ratios between two groups came from logistic regression.",
    "linear": "Differences of means came from least squares with HC3 errors.",
    "mixed": "Repeated values entered a linear mixed model with a random intercept for each "
    "subject, fitted by REML. Its errors were cluster-robust by subject (CR2), with "
    "Satterthwaite's degrees of freedom [@bell2002].",
}


def fitted(models: pd.DataFrame, model: str) -> pd.DataFrame:
    """The rows of one model that have a number."""
    return models[(models["model"] == model) & models["p"].notna()]


def fullest(rows: pd.DataFrame) -> pd.DataFrame:
    """The adjusted rows, if there are any."""
    return rows[rows["adjusted"] == rows["adjusted"].any()]


def covariates_in(rows: pd.DataFrame, features: Mapping[str, Feature]) -> str:
    names = max(rows["adjusted_for"].dropna(), key=len).split(", ")
    words = {name: feature.in_sentence for name, feature in features.items()} | {BMI: "BMI"}
    return listed([words.get(name, name) for name in names])


def effect_cell(row: Any) -> str:
    return "{} ({} to {})".format(*_digits(row))


def _digits(row: Any) -> list[str]:
    """Of the estimate, and of the two ends of its interval."""
    values = (row.estimate, row.ci_low, row.ci_high)
    if KINDS[row.model].is_ratio:
        return [f"{value:.2f}" if 0.1 <= value < 10 else number(value) for value in values]
    return [number(value, signed=True, like=max(map(abs, values))) for value in values]


def model_sections(
    models: pd.DataFrame, features: Mapping[str, Feature], alpha: float
) -> dict[str, Section]:
    """By heading."""
    sections: dict[str, Section] = {}
    for model, kind in KINDS.items():
        if (rows := models[models["model"] == model]).empty:
            continue
        so_far = sections.get(kind.section, Section(kind.section))
        paragraphs = [
            *model_findings(models, model, features, alpha),
            *_notes(rows, kind, features),
        ]
        tables = [_table(rows, model, features, alpha)] if rows["p"].count() else []
        sections[kind.section] = Section(
            kind.section, [*so_far.paragraphs, *paragraphs], [*so_far.tables, *tables]
        )
    return sections


def model_findings(
    models: pd.DataFrame, model: str, features: Mapping[str, Feature], alpha: float
) -> Iterator[str]:
    """A sentence or two for each of the first contrasts."""
    by_contrast = list(fitted(models, model).groupby("contrast", sort=False))
    for contrast, rows in by_contrast[:_MOST_NAMED]:
        shown = fullest(rows).sort_values("p", kind="stable")
        found = shown[shown["p_adjusted"] < alpha]
        how = f"adjusted for {covariates_in(rows, features)}" if rows["adjusted"].any() else "crude"
        verb = "are" if len(found) > 1 else "is"
        sentence = (
            f"{KINDS[model].title} ({contrast}), {how}: of {counted(len(shown), 'feature')}, "
            f"{len(found) or 'none'} {verb} significant after correction."
        )
        if len(found):
            lead_in = " The clearest:" if len(found) > _MOST_NAMED else ""
            sentence += f"{lead_in} {_named(found, features)}."
        crude = rows[~rows["adjusted"] & (rows["p_adjusted"] < alpha)].set_index("feature")
        lost = shown[shown["feature"].isin(crude.index) & (shown["p_adjusted"] >= alpha)]
        if len(lost):
            sentence += f" Significant only before adjustment: {_named(lost, features, crude)}."
        yield sentence


def _named(
    rows: pd.DataFrame, features: Mapping[str, Feature], crude: pd.DataFrame | None = None
) -> str:
    def in_words(row: Any) -> str:
        feature = features[row.feature]
        unit = {"per SD": "per SD", "present": "where present"}.get(row.term, feature.unit)
        estimate, low, high = _digits(row)
        size = f"{estimate} {unit}".strip()
        if crude is not None:
            size = f"went from {_digits(crude.loc[row.feature])[0]} to {size}"
        evidence = f"95 % CI {low} to {high}; {p_phrase(row.p_adjusted, 'corrected p')}"
        return f"{feature.label} {size} ({evidence})"

    return "; ".join(map(in_words, rows.head(_MOST_NAMED).itertuples()))


def _notes(rows: pd.DataFrame, kind: Kind, features: Mapping[str, Feature]) -> Iterator[str]:
    """Why numbers are missing, and what to mind in the others."""

    def named_features(own: pd.DataFrame, for_all: str) -> str:
        names = [features[name].in_sentence for name in own["feature"].unique()]
        if len(names) == rows["feature"].nunique() > 1:
            return for_all
        return listed(names) if len(names) <= _MOST_NAMED else f"{len(names)} features"

    by_count = _by_reason(rows[rows["p"].isna()])
    for own in by_count[:_MOST_NOTES]:
        which = "adjusted " if own["adjusted"].all() else ""
        contrasts = own["contrast"].unique()
        is_everywhere = len(contrasts) == rows["contrast"].nunique()
        named = "; ".join(contrasts[:_MOST_NAMED]) + "; …" * (len(contrasts) > _MOST_NAMED)
        where = "" if is_everywhere else f" ({named})"
        of_what = named_features(own, "any feature")
        yield (
            f"The {which}{kind.effect}{where} could not be estimated for {of_what}. "
            f"{own['note'].iloc[0]}"
        )
    if len(by_count) > _MOST_NOTES:
        yield "The models table has the reason for each other number that is missing."
    noted = rows[rows["p"].notna()].dropna(subset="note")
    for own in _by_reason(noted)[:_MOST_NOTES]:
        of_what = named_features(own, "every feature")
        yield f"A note on the {kind.effect} for {of_what}: {own['note'].iloc[0]}"


def _by_reason(rows: pd.DataFrame) -> list[pd.DataFrame]:
    """The commonest note first. Those that differ only in their counts are one."""
    rows = rows.sort_values("n_subjects", ascending=False, kind="stable")
    reasons = rows.groupby(rows["note"].str.replace(r"[\d.]+", "", regex=True), sort=False)
    return sorted((own for _, own in reasons), key=len, reverse=True)


def _table(rows: pd.DataFrame, model: str, features: Mapping[str, Feature], alpha: float) -> Table:
    kind, lines, emphasis = KINDS[model], list[dict[str, str]](), []
    rows = rows[rows["adjusted"] <= fitted(rows, model)["adjusted"].any()]
    has_several = rows["contrast"].nunique() > 1
    for (name, contrast), own in rows.groupby(["feature", "contrast"], sort=False):
        if not own["p"].count():
            continue
        first = own.iloc[0]
        line = {"Feature": features[name].with_unit} | (
            {"Contrast": contrast} if has_several else {}
        )
        line["Subjects"] = " / ".join(map(str, own["n_subjects"].unique()))
        if model == "cox":
            line["Events"] = " / ".join(map(str, own["n_events"].unique()))
        if kind.is_ratio:
            line["SD"] = number(first["sd"]) if first["term"] == "per SD" else MISSING
        for row in own.itertuples():
            heading = "Adjusted" if row.adjusted else "Crude"
            line[heading] = MISSING
            if pd.notna(row.p):
                line[heading] = (
                    f"{effect_cell(row)}\np {p_value(row.p)} ({p_value(row.p_adjusted)})"
                )
            if row.p_adjusted < alpha:
                emphasis.append((len(lines), heading))
        if model == "cox":
            line["Proportional hazards, p"] = " / ".join(map(p_value, own["p_proportional"]))
        lines.append(line)
    scale = (
        "Per SD of the feature, or where a finding is present"
        if kind.is_ratio
        else "In the feature's unit"
    )
    caption = (
        f"{scale}, with the 95 % interval. The p in brackets is corrected over the features, and bold "
        "is significant after that. Where a cell has two numbers, they are for the crude and the "
        "adjusted model."
    )
    cells = pd.DataFrame(lines).fillna(MISSING)
    return Table(f"{model}_models", kind.title, cells, caption, emphasis, folded=True)


def model_methods(models: pd.DataFrame, features: Mapping[str, Feature]) -> list[str]:
    """A paragraph, if any model gave a number."""
    rows = models.dropna(subset="p")
    if rows.empty:
        return []
    sentences = ["Each feature was also modelled on its own, in statsmodels [@seabold2010]."]
    sentences += [text for model, text in _METHODS.items() if (rows["model"] == model).any()]
    if rows["model"].isin(["cox", "logistic"]).any():
        sentences.append(
            "Ratios are per SD of the feature over the subjects, with Wald's interval."
        )
    if (rows["inference"] == "profile likelihood").any():
        sentences.append("Where that overstated the evidence, the profile likelihood was used.")
    if rows["inference"].str.contains("permutation").any():
        sentences.append(
            "In skewed or very unequal groups, a difference was checked by permutation."
        )
    if rows["adjusted"].any():
        sentences.append(
            f"The models were repeated with adjustment for {covariates_in(rows, features)}, in the "
            "subjects for whom these were known."
        )
    sentences.append(
        "Within each model and contrast, p-values were corrected over the features by the same "
        "method as the tests. No model was primary."
    )
    return [" ".join(sentences)]
