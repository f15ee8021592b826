import copy
import re
from html.parser import HTMLParser

import matplotlib
import pytest

from reports.problems import AWKWARD_NAMES, PROBLEMS
from wareopt_toolkit.errors import printable
from wareopt_toolkit.reports.describe import describe
from wareopt_toolkit.reports.report import write_report

TAGS = {
    *("html", "head", "meta", "title", "style", "body", "header", "main", "footer", "section", "div", "span"),
    *("h1", "h2", "p", "a", "strong", "bdi", "ul", "li", "dl", "dt", "dd", "figure", "figcaption"),
    *("table", "thead", "tbody", "tr", "th", "td", "svg", "defs", "g", "path", "use", "text", "clippath", "rect"),
}

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.html, self.tags, self.attributes, self.texts, self._open = html, [], [], [], []
        self.feed(html)
        assert not self._open

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes
        if tag != "meta":
            self._open.append(tag)

    def handle_endtag(self, tag):
        assert self._open.pop() == tag

    def handle_data(self, text):
        if text.strip():
            self.texts.append((self._open[-1], text))

    def inside(self, tag):
        return [text for around, text in self.texts if around == tag]


@pytest.fixture
def page(tmp_path):
    def page(request, response):
        write_report(tmp_path / "report.html", request, response, inches=False)
        return Page((tmp_path / "report.html").read_text(encoding="utf-8"))

    return page


# Drawing is what takes the time, so one page of each kind is quick.
QUICK = ("rack plan, priced", "rack log", "station plan", "tote log", "roster plan", "roster, week")


@pytest.mark.parametrize("name", [n if n in QUICK else pytest.param(n, marks=pytest.mark.slow) for n in PROBLEMS])
def test_every_result_makes_a_whole_page_that_needs_nothing_else(solved, described, page, name):
    written, document = page(*solved(name)), described(name)
    assert written.inside("h1") == [document.answer]
    assert written.tags.count("svg") == len(document.charts)
    assert written.tags.count("table") == len(document.tables)
    assert set(map(printable, solved(name)[1].warnings)) <= set(written.inside("li"))
    assert ("supplier or an engineer check" in written.html) == name.startswith("rack")

    assert set(written.tags) <= TAGS
    assert all(value.startswith("#") for key, value in written.attributes if key.endswith(("href", "src")))
    assert not re.search(r"https?:|@import|url\((?!#)|\bnan\b", written.html)
    assert len(written.html) < 1_000_000


def test_names_stay_text_in_tables_labels_and_legends(solved, page):
    written = page(*solved("roster, awkward names"))
    for name in map(printable, AWKWARD_NAMES):
        assert name in written.inside("td")
        assert any(label[:17] == name[:17] and label[-6:] == name[-6:] for label in written.inside("text"))
    assert set(map(printable, AWKWARD_NAMES[:8])) <= set(written.inside("bdi"))


def test_the_parts_come_in_order(solved, page):
    html = page(*solved("rack by hand")).html
    places = [html.index(part) for part in ("<h1>", "<svg", "<table", "<h2>Assumptions", "<h2>Warnings")]
    assert places == sorted(places)


def test_a_stored_operation_makes_a_page_without_its_request(solved, page):
    response = solved("roster plan")[1]
    assert page(None, response).inside("h1") == [describe(None, response, inches=False).answer]


def test_the_same_result_gives_the_same_file_whatever_the_users_plot_settings(solved, page):
    first = page(*solved("rack by hand")).html
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30, "axes.facecolor": "black"}):
        assert page(*solved("rack by hand")).html == first


def as_first_released(message):
    last_fields = {"RackEvaluation": 11, "RackPlan": 12, "BayProfile": 5, "RackFrontierPoint": 3, "OpeningUse": 4}
    last_fields |= {"ShiftEvaluation": 18, "WorkerFigures": 12, "DayFigures": 6}
    for field, value in message.ListFields():
        if field.number > last_fields.get(message.DESCRIPTOR.name, field.number):
            message.ClearField(field.name)
        elif field.message_type:
            for part in [value] if hasattr(value, "ListFields") else value:
                as_first_released(part)
    return message


@pytest.mark.parametrize("name", ["rack plan, installed", "roster plan"])
def test_a_result_that_the_first_release_stored_shows_no_figure_that_it_lacks(solved, page, name):
    html = page(None, as_first_released(copy.deepcopy(solved(name)[1]))).html
    assert "The goal is met" in html
    assert not re.search("of the stock|Stock racked|Mean wait<|on time", html)
