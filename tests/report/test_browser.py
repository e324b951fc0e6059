"""The page in headless Chromium, at the widths of a laptop and a phone."""

import itertools
import shutil

import pytest
from playwright.sync_api import sync_playwright

import bigkecc

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
]

# Text that is tiny, off the screen or on top of other text in its chart.
UNREADABLE = """() => [...document.querySelectorAll("figure")].flatMap(figure => {
    const shown = [...figure.querySelectorAll("text")]
        .map(text => [text.textContent, text.getBoundingClientRect()])
        .filter(([, box]) => box.width);
    const meet = (a, b) => a !== b && a.left < b.right && b.left < a.right
        && a.top + 2 < b.bottom && b.top + 2 < a.bottom;
    return shown
        .filter(([, box]) => box.height < 11 || box.left < 0 || box.right > innerWidth
            || shown.some(([, other]) => meet(box, other)))
        .map(([text]) => `${figure.id}: ${text}`);
})"""

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs chromium on the PATH")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)


@pytest.fixture
def visit(browser, tmp_path):
    """Open a graph's report, check what must hold of any, and give the browser's page."""
    page, events = browser.new_page(), []
    for kind in ("console", "pageerror", "dialog"):
        page.on(kind, lambda event: events.append(str(event)))
    page.on("request", lambda request: events.append(request.url))

    def check(graph, **options):
        path = tmp_path / "report.html"
        bigkecc.report(graph, path, **options)
        assert path.stat().st_size < 5_000_000
        page.goto(path.as_uri())
        for width in (1280, 860, 390):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert page.evaluate(UNREADABLE) == [], width
        assert events == [path.as_uri()]
        return page

    yield check
    page.close()


@pytest.mark.parametrize("name", ["ca-GrQc", "com-dblp"])
def test_a_real_graph(name, real, visit):
    graph, expected = real(name)
    page, answer = visit(graph, k=10), expected["kecc"]["10"]
    assert page.locator("figure svg[role=img]").count() == 8
    text = page.inner_text("body")
    assert f"{answer['components']} kECCs, with {answer['vertices']:,} of" in text
    assert page.inner_text("#largest tbody td:nth-child(2)") == f"{answer['largest']:,}"


def test_capacities_of_every_magnitude(visit):
    rows = [(v, v + 1, 3**v / 10**5) for v in range(33)]
    page = visit(bigkecc.from_edges(rows, weight=3, weight_scale=10**5))
    assert page.locator("#connectivity rect").count() == len(rows)


def test_markup_in_ids_is_shown_as_it_is(visit):
    names = ["<script>", "<script>alert(1)</script>", "</svg><img src=x>", "W" * 500]
    edges = [*itertools.combinations(names, 2), (names[2], "M" * 500)]
    clusters = dict.fromkeys([*names, "M" * 500], "<img>" * 20)
    page = visit(bigkecc.from_edges(edges), title="<i>" * 40, clusters=clusters)
    assert names[2] in page.inner_text("#on-bridges")
    assert page.locator("#cluster0 circle").count() == 5
    assert set(names[:3]) < set(page.locator("#largest code").all_inner_texts())
    assert "<script>" in page.locator("#dendrogram text").all_text_contents()
    assert page.inner_text("h1") == "<i>" * 40
    assert page.locator("script, img").count() == 0
