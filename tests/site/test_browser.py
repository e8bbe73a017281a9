import pytest

from browsing import chromium, watched_page


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    with watched_page(browser) as page:
        yield page


def visible(page):
    rows = page.locator("[data-row]:visible")
    return rows.evaluate_all("rows => rows.map(row => row.dataset.label)")


def test_an_item_is_found_by_its_number_or_its_words(page, small_run):
    page.goto((small_run / "index.html").as_uri())
    for query, labels in {
        "Table 2.1": ["Table 2.1"],
        "fig. 2.1": ["Figure 2.1a"],
        "2.1": ["Figure 2.1a", "Table 2.1"],
        "thesis table 2.10": ["Table 2.10"],
        "sao paulo": ["Further figure"],
        "jeffreys": ["Figure 2.1a"],
        "Figure 2": [],
        "alert(": ["Figure 2.1a"],
    }.items():
        page.fill("[name=find]", query)
        assert visible(page) == labels, query
    page.fill("[name=find]", "")
    page.select_option("[name=data]", "substitute")
    assert visible(page) == ["Further figure"]


def test_the_ledger_filters_by_verdict_and_kind_of_data(page, small_run):
    page.goto((small_run / "index.html").as_uri())
    page.locator("#summary a[href$=differs]").first.click()
    page.wait_for_url("**/ledger.html?*")
    assert page.locator("[data-row]:visible td").nth(2).inner_text() == "<b>RMSE</b>"
    assert page.inner_text("output") == "1 of 403"
    page.select_option("[name=verdict]", "")
    assert len(visible(page)) == 300
    page.click("#more")
    assert len(visible(page)) == 402
    page.select_option("[name=type]", "finding")
    assert visible(page) == []
    page.select_option("[name=type]", "number")
    page.select_option("[name=data]", "stand-in")
    assert page.locator("[data-row]:visible .badge").all_inner_texts() == ["not comparable"]


def test_every_reference_page_loads_offline_and_fits_a_phone(page, reference):
    page.set_viewport_size({"width": 390, "height": 800})
    paths = sorted([*reference.glob("*.html"), *reference.glob("[!.]*/*.html")])
    assert paths
    for path in paths:
        page.goto(path.as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= 390, path.name
        unloaded = "[...document.images].filter(i => i.complete && !i.naturalWidth).map(i => i.src)"
        assert page.evaluate(unloaded) == []


def test_mathematics_is_laid_out(page, small_run):
    page.goto((small_run / "calibration/calibration.html").as_uri())
    base, subscript = (page.locator(f"msub {tag}").first.bounding_box() for tag in ("mi", "mn"))
    assert subscript["x"] > base["x"]
    assert subscript["y"] + subscript["height"] > base["y"] + base["height"] + 1
