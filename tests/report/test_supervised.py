import pytest

import cutwise as cw
from cutwise.analysis.supervise import supervise, validation
from tests.analysis.supervise import studies
from tests.report.pages import text_of, without_drawing


def test_the_section_comes_on_request_and_says_what_supervise_says(monkeypatch):
    monkeypatch.setattr(validation, "_REPEATS", 1)
    _, cohort, table = studies.study(60, effect=9)
    study = {"subjects": table.rename({"y": "<b>y"}), "outcomes": "<b>y", "fixed": [3]}
    quick = {"k": 2, "max_k": 0, "resamples": 0}
    with without_drawing():
        asked, plain = (cw.report(cohort, supervise=count, **study, **quick) for count in (1, 0))
    assert supervise(cohort, 2, **study).summary in text_of(asked.html)
    assert "sign flips" in asked.html
    assert "<b>y" not in asked.html
    assert 'id="supervised"' not in plain.html
    with pytest.raises(cw.CutwiseError, match="need an outcome"):
        cw.report(cohort, supervise=1, **quick)
