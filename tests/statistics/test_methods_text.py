from cohort.report.methods import statistics_paragraph
from cohort.report.wording import Feature
from cohort.stats.design import Analysis, Contrast, Design, Primary, Sample

FEATURES = {"x": Feature("Mean rate")}
GROUPS = Contrast("a vs b", Sample({"group": "a"}), Sample({"group": "b"}))


def paragraph(*analyses, **options):
    return statistics_paragraph(Design(analyses, **options), FEATURES, 0.01, 500)


def test_only_the_tests_of_the_design_are_named():
    text = paragraph(Analysis(GROUPS, ["x"]))
    assert all(part in text for part in ("rank-sum", "α = 0.01", "500 bootstrap", "discovery"))
    assert not any(part in text for part in ("signed-rank", "Welch", "Holm", "AUC", "Bonferroni"))
    assert "no test was run" in paragraph()


def test_a_primary_test_is_named_only_if_its_contrast_is_tested():
    analysis = Analysis(GROUPS, ["x"])
    assert "that of mean rate" in paragraph(analysis, primary=Primary("x", "a vs b"))
    assert "No test was primary" in paragraph(analysis, primary=Primary("x", "a vs c"))
