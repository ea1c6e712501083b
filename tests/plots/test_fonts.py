import pytest

import cutwise as cw
from cutwise import plots
from cutwise.plots import fonts

# Matplotlib warns of each glyph that it draws as a box.
pytestmark = pytest.mark.filterwarnings("error", "ignore::cutwise.CutwiseWarning")


def labels(figure):
    return [label.get_text() for label in figure.axes[0].get_yticklabels()]


@pytest.mark.parametrize("suffix", ["png", "pdf", "svg"])
def test_no_script_is_drawn_as_boxes(suffix, tmp_path):
    ids = ["山田", "山本", "김민수", "रमेश", "สมชาย", "Ольга", "محمد", "😀🧬", "の"]
    cohort = cw.Cohort.from_arrays({name: [1, 2 + place] for place, name in enumerate(ids)}, unit="歩")
    figure = plots.time_in_ranges(cohort, {"基準": [2]}, groups=dict.fromkeys(ids, "東"))
    plots.save(figure, tmp_path / f"bars.{suffix}")
    assert len(set(labels(figure))) == 1 + len(ids)
    assert "Ольга" in labels(figure)


def test_another_font_stands_in_and_without_one_the_code_is_written(tmp_path):
    # Of Matplotlib's own fonts only STIX has the first. The second is assigned to no character.
    cohort = cw.Cohort.from_arrays({"Ⓐ": [1, 2], "a\u0378": [3]})
    with pytest.warns(cw.CutwiseWarning, match="No installed font"):
        figure = plots.time_in_ranges(cohort, [2])
    plots.save(figure, tmp_path / "bars.png")
    assert labels(figure)[1:] == ["Ⓐ", "a\\u0378"]
    with fonts.for_browser():
        assert labels(plots.time_in_ranges(cohort, [2]))[2] == "a\u0378"
