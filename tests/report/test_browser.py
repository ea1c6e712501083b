"""The page in headless Chromium."""

import pytest

from tests.analysis import small_study
from tests.report.pages import QUICK, make

IDS = [
    "<script>document.title='ran'</script>",
    "<script>",
    "<img src=x.png>",
    "{{ 7 * 7 }}",
    "山田",
    "W" * 90,
]
MARKUP = '"></div><b>bold'


@pytest.fixture(scope="module")
def address(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    ids = {f"sim-{n:03}": name for n, name in enumerate(IDS, 1)}
    readings, subjects = small_study.write(folder, ids=ids, count=12)
    quoted = '"{}"'.format(MARKUP.replace('"', '""'))
    subjects.write_text(subjects.read_text("utf-8").replace("no diabetes", quoted), "utf-8")
    study = ("--subjects", subjects, "--group", "group", "--outcome", "hba1c")
    make(readings, "-o", folder / "report.html", "--title", "</title><i>", *study, *QUICK)
    return (folder / "report.html").as_uri()


@pytest.mark.parametrize(("width", "media"), [(1280, "screen"), (360, "screen"), (670, "print")])
def test_the_page_stands_alone_fits_and_keeps_text_as_text(browser, address, width, media):
    page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.emulate_media(media=media)
    page.goto(address)

    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert complaints == []
    assert page.title() == "</title><i>"
    assert page.locator("b, i").count() == 0
    assert page.locator("script").count() == 2
    assert set(IDS[:-1]) <= set(page.locator("#explorer option").all_text_contents())
    assert {*IDS, MARKUP} <= set(page.locator("#subjects td").all_text_contents())
    widths = page.locator("img:visible").evaluate_all("images => images.map(image => image.naturalWidth)")
    assert len(widths) == 7
    assert all(300 < each < 400 if width == 360 else each > 800 for each in widths)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    for link in page.locator("nav a").all():
        assert page.locator(link.get_attribute("href")).count() == 1
