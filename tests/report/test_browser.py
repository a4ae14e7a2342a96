"""The pages in a real browser, offline."""

import shutil

import pytest

from dofp_opt.report.handouts import write_handouts
from dofp_opt.report.writing import write_report
from tests.support.samples import comparison, gap_study, worked_example

SCRIPT = "</svg><script>x()</script>"
IMAGE = '"><img src=a.png>&amp;'
FORMULA = r"$\no$ {{ 7 }} 倉庫"
_QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if (executable := next(found, None)) is None:
        pytest.skip("needs chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=executable, args=_QUIET)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a report, and afterwards asserts that it asked for nothing and logged nothing."""
    page, events = browser.new_context(offline=True).new_page(), []
    page.set_default_timeout(120_000)  # ms; only against a hang
    page.on("request", lambda request: events.append(request.url))
    page.on("console", lambda message: events.append(message.text))
    path = tmp_path / "report.html"

    def open_report(subject, **options):
        write_report(subject, path, **options)
        page.goto(path.as_uri())
        return page

    yield open_report
    assert events == [path.as_uri()]
    assert page.locator("script, img").count() == 0
    ids = page.eval_on_selector_all("[id]", "found => found.map(element => element.id)")
    assert len(ids) == len(set(ids))
    page.context.close()


def test_the_page_of_a_plan(opened):
    state, plan = worked_example(SCRIPT, IMAGE, FORMULA, "_oven")
    page = opened(state, plan=plan, title=SCRIPT)
    assert page.title() == page.inner_text("h1") == SCRIPT
    assert page.locator("dd.value").all_inner_texts() == [
        "27",
        "50%",
        "1",
        "1",
        "21 min",
        "68%",
        "32%",
    ]
    for name in ("Schedule", "Trips", "Cost by part", "Orders"):
        box = page.get_by_role("img", name=name).bounding_box()
        assert box["width"] > 300
        assert box["height"] > 80
    assert {SCRIPT, IMAGE, FORMULA} <= set(page.locator("td").all_inner_texts())
    assert {SCRIPT, FORMULA, "_oven"} <= set(page.locator("svg text").all_text_contents())

    late = page.locator("g:has(> title)", has_text="3 late").first
    late.hover()
    pointed_at = page.locator("g:hover > title").text_content()
    assert pointed_at == f"Order {IMAGE}, 3 late, at 08:29"

    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_the_page_of_a_gap_study(opened):
    page = opened(gap_study(IMAGE))
    assert page.inner_text("dl div").split("\n")[:2] == [IMAGE, "<= 20%"]
    assert "proved for 2 of 4" in page.inner_text(".lead")
    assert "the gaps are to a lower bound" in page.inner_text(".note")
    assert "95% interval" in page.get_by_role("img", name="Gaps").text_content()


def test_the_page_of_a_comparison(opened):
    page = opened(comparison(SCRIPT))
    assert f"None did better than {SCRIPT}" in page.inner_text(".lead")
    assert "50%" in page.get_by_role("img", name="Savings").text_content()
    assert "20 (0 to 44.84)" in page.locator("td").all_inner_texts()


def test_the_pages_to_carry(browser, tmp_path):
    state, plan = worked_example(SCRIPT, IMAGE, FORMULA, "../oven")
    notes = {"address": IMAGE, SCRIPT: FORMULA, "latitude": 52.5, "longitude": 13.4}
    orders = [state.orders[0].replace(pickup=7, meta=notes), state.orders[1]]
    driver, work, _ = write_handouts(state.replace(orders=orders), plan, tmp_path)
    page, requests = browser.new_context(offline=True).new_page(), []
    page.on("request", lambda request: requests.append(request.url))
    page.set_viewport_size({"width": 320, "height": 640})
    for path, title in ((work, "../oven"), (driver, FORMULA)):
        page.goto(path.as_uri())
        assert (path.parent, page.inner_text("h1")) == (tmp_path, title)
        assert page.evaluate("document.documentElement.scrollWidth") <= 320
        assert page.locator("script, img").count() == 0
    assert requests == [work.as_uri(), driver.as_uri()]
    assert page.locator("h3").all_inner_texts() == [f"1. {SCRIPT}", f"2. {IMAGE}"]
    assert page.inner_text("address") == IMAGE
    first = page.locator("li").first
    assert {"Collect a load of 7", f"{SCRIPT} {FORMULA}"} <= set(
        first.locator("dl div").all_text_contents()
    )
    assert "mlat=52.5&mlon=13.4" in first.get_by_role("link").get_attribute("href")
    assert page.pdf().count(b"/Type /Page\n") == 1
    page.context.close()
