"""How a study says what is to be compared."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

Compared = Literal["median", "mean", "adjusted mean", "variance", "share"]


@dataclass(frozen=True)
class Sample:
    """The rows with these column values or, with `change`, their paired differences."""

    where: Mapping[str, str]
    change: tuple[str, str] | None = None
    """Two window labels: the second minus the first, within each subject's episode."""
    same_in_a_pair: Sequence[str] = ()
    """Columns in which the two windows must agree."""


@dataclass(frozen=True)
class Contrast:
    """`sample` minus `against`; without `against`, a change against zero."""

    name: str
    sample: Sample
    against: Sample | None = None


@dataclass(frozen=True)
class Analysis:
    contrast: Contrast
    features: Sequence[str]
    keys: Mapping[str, str] = field(default_factory=dict)
    """Further columns of the features table, such as `method`, that pick the rows."""
    alike: Sequence[str] = ()
    """Columns whose values must not be pooled: the combination with most subjects is tested."""
    only: Mapping[str, object] = field(default_factory=dict)
    """As `keys`, but not shown in the tests table."""
    compares: Compared = "median"
    """Any but the median needs two groups."""
    covariates: Sequence[str] = ()
    """Columns of the features table for which an `adjusted mean` is adjusted."""
    family: str = ""
    """Tests are corrected together if this and `compares` are the same. The methods text names it."""
    table: str = ""
    """One of the study's further tables, whose rows are tested in place of the features'."""


@dataclass(frozen=True)
class Primary:
    """The one test that is named in advance, and so is not corrected."""

    feature: str
    contrast: str
    keys: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Design:
    analyses: Sequence[Analysis]
    primary: Primary | None = None
    correction: Literal["fdr_bh", "holm"] = "fdr_bh"
    """Applied within each family of subject-level tests, less the primary one."""
    replica_comparisons: int = 1
    """The Bonferroni factor that the study's source applied to its pooled tests."""
    with_auc: bool = False
    """Also give each difference of two groups as an AUC."""
    cluster_replica: bool = False
    """The replica's intervals between two groups resample subjects, not observations."""

    @property
    def primary_analysis(self) -> Analysis | None:
        """The analysis of the primary test, cut down to its one feature."""
        if primary := self.primary:
            for analysis in self.analyses:
                is_named = (analysis.contrast.name, analysis.keys) == (
                    primary.contrast,
                    primary.keys,
                )
                if is_named and primary.feature in analysis.features:
                    return replace(analysis, features=[primary.feature])
        return None


@dataclass(frozen=True)
class Modelled:
    """Features that enter every model of a study. The fields are as in `Analysis`."""

    features: Sequence[str]
    only: Mapping[str, object] = field(default_factory=dict)
    alike: Sequence[str] = ()
    family: str = ""
    are_flags: bool = False
    """A half or more counts as present. Flags get ratios, but no model of their mean."""


@dataclass(frozen=True)
class Repeated:
    """How the values of one person differ from each other, for a mixed model."""

    column: str
    term: str
    """The column in words."""
    pairs: Sequence[tuple[str, str]] = ()
    """Of the column's values: the second is compared with the first. Without any, the column
    holds days, and the effect is a slope per year."""
    wording: str = "{1} vs {0}"
    """Names a pair."""
    group: str = "group"
    groups: Sequence[tuple[str, str]] = ()
    """Pairs of groups whose changes are compared. Without any, all groups change alike."""
    occasion: Sequence[str] = ()
    """Columns that say which of a person's values belong together, such as those of an episode."""


@dataclass(frozen=True)
class ModelDesign:
    modelled: Sequence[Modelled]
    contrasts: Sequence[Contrast] = ()
    """Of two groups, for odds ratios and differences of means."""
    repeated: Repeated | None = None
    correction: Literal["fdr_bh", "holm"] = "fdr_bh"
    """Applied over the features, in each model and term."""
