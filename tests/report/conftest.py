import base64
import html.parser
from xml.etree import ElementTree

import pytest
from stocks import CATCH, YEARS, small_stock, table
from variety import variant

import yearclass as yc

ODD = '<script>x</script> & "Ñandú" $5_$'
FLEETS = f"""
name = '{ODD}'
description = '{ODD}'
units = {{ biomass = '$t_$' }}
growth = {{ linf = 60, k = 0.3, t0 = -0.5, spread = 0.1 }}

[fleets.trawl.selectivity]
midpoint = {{ mean = 3, blocks = [2001, 2011] }}

[fleets.'{ODD}']
catch = "other.csv"
index = {{ file = "other_index.csv", sigma = 0.2 }}
selectivity = {{ form = "ramp", start = 4, full = 7 }}

[fleets._seine]
catch = "seine.csv"
selectivity = {{ form = "logistic", midpoint = 5, width = 2 }}
"""


class Page(html.parser.HTMLParser):
    """A report as a browser would read it: its text, its tags, and the text in each picture."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.pieces, self.pictures = [], [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(" ".join(self.pieces).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        if tag == "img":
            found = dict(attributes)
            drawing = ElementTree.fromstring(base64.b64decode(found["src"].partition(",")[2]))
            words = " ".join(text.text or "" for text in drawing.iter("{http://www.w3.org/2000/svg}text"))
            self.pictures.append((found["alt"], words))

    def handle_data(self, data):
        self.pieces.append(data)


@pytest.fixture(scope="session")
def read_page():
    return Page


@pytest.fixture(scope="session")
def odd_name():
    return ODD


@pytest.fixture(scope="session")
def fleets_mode(tmp_path_factory):
    """Three fisheries and a survey, each with its own curve, and names that are markup in HTML and Matplotlib."""
    others = {
        "other": table({"catch": CATCH / 10}, year=YEARS),
        "seine": table({"catch": CATCH / 20}, year=YEARS),
        "other_index": table({"value": 2 - CATCH / 1000}, year=YEARS),
    }
    return yc.load(small_stock(tmp_path_factory.mktemp("fleets"), FLEETS, **others)).fit(starts=1)


@pytest.fixture(scope="session")
def fleets_report(fleets_mode, tmp_path_factory):
    from yearclass import write_report

    path = tmp_path_factory.mktemp("report") / "report.html"
    write_report(fleets_mode, path)
    return path


@pytest.fixture(scope="session")
def with_discards(tmp_path_factory):
    return variant(tmp_path_factory.mktemp("discards"), "discards and sizes").evaluate()


@pytest.fixture(scope="session")
def with_seasons():
    return yc.load("seasons_and_areas").evaluate()
