"""The explorer in headless Chromium, against the library."""

import json
import shlex
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import cutwise as cw
from cutwise.losses.text import format_loss
from cutwise.report import wording
from tests.analysis import small_study
from tests.report.pages import make, without_drawing
from tests.support import run, shared

BRIEF = {"resamples": 0, "max_k": 0}


@dataclass
class Explorer:
    page: object
    requests: list = field(default_factory=list)
    complaints: list = field(default_factory=list)

    def part(self, name):
        return self.page.locator(f'[data-part="{name}"]')

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def type(self, thresholds):
        """As a person would, one field after another, with values that pass each other on the way."""
        fields = self.page.locator("#explorer input")
        while (count := fields.count()) != len(thresholds):
            self.press("Remove threshold 1" if count > len(thresholds) else "add one")
        for value in thresholds:
            if value not in (now := self.thresholds()):
                spare = fields.nth(next(place for place, each in enumerate(now) if each not in thresholds))
                spare.fill(str(value))
                spare.press("Enter")

    def thresholds(self):
        return self.page.locator("#explorer input").evaluate_all("all => all.map(one => one.valueAsNumber)")

    def loss(self):
        return self.part("loss").text_content()

    def column(self, place):
        return self.part("times").locator(f"td:nth-child({place + 1})").all_text_contents()

    def commands(self):
        return self.page.locator("#explorer .use").all_text_contents()


@pytest.fixture
def opened(browser, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    explorers = []

    def open_page(html, **context):
        Path("opened.html").write_text(html, encoding="utf-8")
        explorer = Explorer(browser.new_page(offline=True, **context))
        explorer.page.on("request", lambda request: explorer.requests.append(request.url))
        explorer.page.on("console", lambda message: explorer.complaints.append(message.text))
        explorer.page.on("pageerror", lambda error: explorer.complaints.append(error))
        explorer.page.goto(Path("opened.html").resolve().as_uri())
        explorers.append(explorer)
        return explorer

    with without_drawing():
        yield open_page
    for explorer in explorers:
        assert [url for url in explorer.requests if not url.startswith("data:")] == [explorer.page.url]
        assert explorer.complaints == []
        explorer.page.close()


def percents(shares):
    return [wording.percent(share) for share in shares]


def test_on_hall_2018_the_loss_and_the_times_are_the_librarys_at_ten_sets(opened):
    cohort = cw.read(shared("cohorts/hall2018/readings.csv.gz"))
    explorer = opened(cw.report(cohort, **BRIEF).html)
    assert explorer.part("verdict").text_content() == "the lowest for 4 thresholds"
    subject = explorer.part("subject").locator("option:checked").text_content()
    for thresholds in (
        [73, 98, 124, 159],
        [54, 70, 181, 251],
        [54, 70, 140, 251],
        [60, 80, 100, 120, 140],
        [10, 40, 41, 303, 900],
        [99.2, 99.7, 180.5, 297],
        [100, 101, 102],
        [70, 141],
        [110],
        [],
    ):
        explorer.type(thresholds)
        table = cw.time_in_ranges(cohort, thresholds)
        assert explorer.loss() == format_loss(cw.evaluate(cohort, thresholds))
        assert explorer.column(0) == [label.replace(">=", "≥") for label in table.columns[1:]]
        assert explorer.column(1) == percents(table.drop("id").mean().row(0))
        assert explorer.column(2) == percents(table.filter(id=subject).row(0)[1:])


def test_dragging_keys_and_buttons_move_the_thresholds_and_all_follows(opened):
    cohort = small_study.cohort()
    values = np.unique(np.concatenate(list(small_study.samples().values()))).tolist()
    explorer = opened(cw.report(cohort, k=2, **BRIEF).html, viewport={"width": 380, "height": 800})
    page, (low, high) = explorer.page, explorer.thresholds()
    pictures = [explorer.part(name).inner_html() for name in ("bands", "stacks")]

    handle = page.get_by_role("slider").first
    handle.scroll_into_view_if_needed()
    grip, tick = handle.bounding_box(), explorer.part("ticks").get_by_text("100", exact=True).bounding_box()
    page.mouse.move(grip["x"] + grip["width"] / 2, grip["y"] + 60)
    page.mouse.down()
    page.mouse.move(tick["x"] + tick["width"] / 2, grip["y"] + 200, steps=2)
    dragged = explorer.thresholds()
    assert dragged == [pytest.approx(100, abs=1), high] != [low, high]
    assert explorer.loss() == format_loss(cw.evaluate(cohort, dragged))
    assert not {explorer.part(name).inner_html() for name in ("bands", "stacks")} & set(pictures)
    page.mouse.move(379, grip["y"])
    page.mouse.up()
    place = values.index(high) - 1
    for key, steps in [("ArrowRight", 0), ("ArrowLeft", -1), ("PageDown", -10), ("ArrowUp", 1)]:
        page.keyboard.press(key)
        place += steps
        assert explorer.thresholds() == [values[place], high]
    page.keyboard.press("Home")
    assert handle.get_attribute("aria-valuenow") == f"{values[0]:g}"

    explorer.press("consensus2")
    best = cw.fit(cohort, k=2).loss
    assert f"the lowest for 2 thresholds, {format_loss(best)} at" in explorer.part("verdict").text_content()
    field = page.locator("#explorer input").first
    field.press("ArrowUp")
    for typed, remark in [("181", "already"), ("", "no number")]:
        field.fill(typed)
        field.press("Tab")
        assert remark in explorer.part("remark").text_content()
        assert explorer.thresholds() == [71, 181]
    explorer.press("add one")
    explorer.press("lowest loss")
    assert tuple(explorer.thresholds()) == cw.fit(cohort, k=3).thresholds
    assert page.evaluate("document.documentElement.scrollWidth") <= 380


def test_its_commands_give_its_numbers_under_hours_periods_weights_p_and_grid(opened):
    small_study.write(Path(), count=10)
    table = pl.read_csv("subjects.csv").with_columns(w=pl.int_range(pl.len()) ** 2 / 3)
    table.write_csv("sub jects.csv")
    reading = ["readings.csv", "--hours", "20:00-09:00", "--by", "weekend", "--where", "gl<300"]
    study = ["--subjects", "sub jects.csv", "--survey-weights", "w", "-p", 1.5, "--grid", 37]
    explorer = opened(make(*reading, *study, "-k", 2, "--resamples", 0, "--max-k", 0))
    explorer.type([90, 140, 200])
    applying, scoring = (shlex.split(command)[1:] for command in explorer.commands())
    for command in (applying, scoring):
        assert {"20:00-09:00", "weekend", "gl<300", "sub jects.csv", "w", "90,140,200"} <= set(command)
    assert explorer.loss() == format_loss(json.loads(run(*scoring, "--json").stdout)["loss"])
    means = json.loads(run(*applying, "--json").stdout)["means"]
    assert [explorer.column(2 + place) for place in range(len(means))] == [percents(m["time"]) for m in means]
    people = pl.read_csv("time-in-ranges.csv").drop("by").group_by("id").mean()
    weights = people.join(table, on="id", maintain_order="left")["w"]
    assert explorer.column(1) == percents(np.average(people.drop("id"), axis=0, weights=weights))


def test_a_large_cohort_of_counts_is_thinned_and_says_so_but_its_loss_is_of_all(opened):
    random = np.random.default_rng(0)
    counts = (random.lognormal(5, 1.5, (600, 40)) * (random.random((600, 40)) < 0.6)).round()
    cohort = cw.Cohort.from_arrays(counts, unit="counts", epoch_seconds=60)
    made = cw.report(cohort, k=3, **BRIEF)
    assert len(made.html) < 1.5e6
    explorer = opened(made.html)
    assert explorer.loss() == format_loss(made.result.loss)
    for expected in ("250 of the 600 subjects", "Thresholds here stop at", "is cut off"):
        assert expected in explorer.page.locator("#explorer").inner_text()
    explorer.type([100, 500, 2020])
    assert (explorer.thresholds(), explorer.part("remark").text_content()) == ([100, 500, 2020], "")
    explorer.type([100, 500, 1234])
    assert "1234 is no stop" in explorer.part("remark").text_content()
    assert explorer.thresholds()[2] == pytest.approx(1234, rel=0.02)
    assert explorer.loss() == format_loss(eval(explorer.commands()[1]))


@pytest.mark.parametrize(
    "readings", [[[5]], [[-1.5, 0.25, 1 / 3], [2**0.5, 7]], [[3.9, 5.5, 10.0], [4.0, 10.1, 12.3]]]
)
def test_odd_readings_get_the_librarys_labels_and_loss(opened, readings):
    cohort = cw.Cohort.from_arrays(readings)
    explorer = opened(cw.report(cohort, k=1, **BRIEF).html)
    for thresholds in ([4], [0.25] if len(readings) == 1 else [-0.5, 10.1]):
        explorer.type(thresholds)
        assert explorer.loss() == format_loss(cw.evaluate(cohort, thresholds))
        labels = cw.time_in_ranges(cohort, thresholds).columns[1:]
        assert explorer.column(0) == [label.replace(">=", "≥") for label in labels]


def test_with_scripts_off_or_on_paper_no_dead_control_shows(opened):
    html = cw.report(small_study.cohort(), **BRIEF).html
    without = opened(html, java_script_enabled=False).page
    assert without.locator("#explore").inner_text().split()[3:6] == ["With", "scripts", "allowed,"]
    assert without.locator("button:visible, input:visible").count() == 0
    assert without.locator("#subjects tbody tr:visible").count() == 60
    printed = opened(html).page
    assert not printed.locator("#explorer-absent").is_visible()
    printed.emulate_media(media="print")
    assert not printed.locator("#explore").is_visible()
