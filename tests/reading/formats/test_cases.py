"""Invented inputs of the kinds that are easily misread, each with its right answer and the reason."""

import json
import re

import pytest

from tests.reading.files import CASES
from tests.support import run

EXPECTED = {
    name: (file.parent, case)
    for file in sorted(CASES.glob("*/expected.json"))
    for name, case in json.loads(file.read_text(encoding="utf-8")).items()
}


def says(pattern, text):
    return re.search(pattern, text, re.IGNORECASE)


def agrees(subject, expected):
    found = {**subject, "sum": subject["mean"] * subject["n"]}
    return all(found[key] == (x if isinstance(x, str) else pytest.approx(x)) for key, x in expected.items())


def assert_subjects(found, case):
    left = list(found["subjects"])
    for name, expected in case["subjects"].items():
        matches = [each for each in left if (name[0] == "*" or each["id"] == name) and agrees(each, expected)]
        assert matches, (expected, left)
        left.remove(matches[0])
    assert not left
    assert found["unit"] == case.get("unit", found["unit"])


@pytest.mark.parametrize("name", EXPECTED)
def test_a_case(name, monkeypatch):
    folder, case = EXPECTED[name]
    monkeypatch.chdir(folder)
    outcome = run("inspect", *case["paths"], *case.get("flags", []), "--json")
    message = " ".join(outcome.stderr.split()).replace(case["paths"][0], "")
    assert not says(case.get("never", "$^"), f" {message}{outcome.stdout}")
    if outcome.exit_code:
        assert says(case.get("refusal") or case.get("or_refusal", "$^"), message), message
    else:
        assert "refusal" not in case
        assert says(case.get("notice", ""), message), message
        assert_subjects(json.loads(outcome.stdout), case)
