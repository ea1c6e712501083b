from xml.etree import ElementTree

import polars as pl

import cutwise as cw
from cutwise.losses.text import format_loss
from cutwise.signals.ranges import format_thresholds
from tests.analysis import small_study
from tests.report.pages import without_drawing

MARKUP = "<b>&"


def shown(found):
    """Parsing fails on any text that was not escaped."""
    html = found._repr_html_()
    assert len(html) < 60_000
    return " ".join(ElementTree.fromstring(html).itertext())


@without_drawing()
def test_what_the_library_returns_shows_as_tables_with_text_kept_as_text():
    cohort = cw.Cohort.from_arrays(
        {MARKUP + name: x for name, x in small_study.samples().items()}, unit=MARKUP
    )
    subjects = small_study.subjects().with_columns(id=MARKUP + pl.col("id"), group=MARKUP + pl.col("group"))
    made = cw.report(cohort, k=2, subjects=subjects, group="group", resamples=20, max_k=3)
    thresholds, loss = format_thresholds(made.result.thresholds), format_loss(made.result.loss)
    for found in (made, made.result, made.scree):
        assert thresholds in shown(found)
        assert loss in shown(found)
    for found in (cohort, made, made.result, made.comparison):
        assert MARKUP in shown(found)
    assert thresholds in shown(made.comparison)
    assert "of 60 rows" in shown(cohort)
    assert "{:g} to {:g}".format(*made.bootstrap.intervals[0]) in shown(made.bootstrap)
