"""Make a report, and read it as a person would."""

import html
import re
from base64 import b64decode
from unittest.mock import patch

from cutwise.report import figures
from tests.support import run

QUICK = ("--resamples", 40, "--max-k", 4)


def make(*arguments):
    """The page that the command writes into the current folder."""
    outcome = run("report", *arguments)
    assert outcome.exit_code == 0, outcome.stderr
    with open(outcome.stderr.split("Saved ")[-1].strip(), encoding="utf-8") as file:
        return file.read()


def without_drawing():
    """For a page whose figures the test does not look at, as drawing takes most of the time."""
    return patch.object(figures, "images", lambda drawings: dict.fromkeys(drawings, figures.Image("", "")))


def text_of(page, without="script"):
    page = re.sub(rf"(?s)<(script|{without})\b.*?</\1>", "", page)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page.partition("<body>")[2])).split())


def unpacked(page):
    """With the figures' own text in place of their encoding."""
    page = re.sub(r"svg\+xml;base64,([^\"]+)", lambda found: b64decode(found[1]).decode(), page)
    return re.sub(r"png;base64,[^\"]+", "", page)


def command_of(page):
    return html.unescape(re.search(r'id="command">(.*?)</code>', page, re.DOTALL)[1])
