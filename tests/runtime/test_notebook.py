from xml.etree import ElementTree

import polars as pl

from cutwise.runtime import notebook

MARKUP = '</td><script>alert("&")</script> $x$'


def cells(html):
    return [[cell.text or "" for cell in row] for row in ElementTree.fromstring(html).iter("tr")]


def test_text_stays_text_wherever_it_stands():
    grid = notebook.Grid(MARKUP, [MARKUP], [[MARKUP], ["\ud800\x00"]])
    html = notebook.view(MARKUP, MARKUP, None, grid, notebook.facts({MARKUP: MARKUP, "absent": None}))
    assert "<script" not in html
    assert "".join(ElementTree.fromstring(html).itertext()).count(MARKUP) == 7
    assert cells(html) == [[MARKUP], [MARKUP], ["\ufffd\ufffd"], [MARKUP, MARKUP]]


def test_a_frame_is_shown_without_its_types_or_long_fractions():
    table = pl.DataFrame(
        {"set": ["a"], "cuts": [[70.0, 1234567.5]], "n": [1200], "mean": [1 / 3], "p": [None], "ok": [True]}
    )
    assert cells(notebook.view("", notebook.frame("", table))) == [
        table.columns,
        ["a", "70, 1234567.5", "1,200", "0.333333", "", "yes"],
    ]


def test_the_size_is_bounded_and_what_is_cut_is_said():
    table = pl.DataFrame({f"column {number}": ["x" * 500] * 1000 for number in range(30)})
    html = notebook.view("y" * 10**6, *[notebook.frame("", table)] * 15)
    assert len(html) < 1.5e6
    for expected in ("first 60 of 1,000 rows", "first 12 of 30 columns", "3 more parts", "x…<"):
        assert expected in html
