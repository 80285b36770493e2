"""A result at Python's prompt, and in a notebook."""

from base64 import b64decode
from xml.etree import ElementTree

import numpy as np
import pandas as pd

import analytics
from analytics.cautions import Caution
from analytics.charts.chart import Chart
from tests.analytics.reference import table

MARKUP = "<zq a='\">&amp;"


def page_of(result):
    """Parsed as XML, which fails on any markup that is out of place. Only the image is left open in HTML."""
    return ElementTree.fromstring(result._repr_html_().replace('100%">', '100%"/>'))


def rows_of(element):
    return [[cell.text for cell in row] for row in element.iter("tr")]


def test_repr_names_the_parts_and_shows_none_of_their_contents():
    curve = pd.DataFrame({"time": range(5000)})
    cautions = [Caution("few_failures", "One."), Caution("few_failures", "Two.")]
    result = analytics.Result("They wear out.", {"units": 9}, {"curve": curve, "at": curve[:1]}, cautions, method="fit")
    assert repr(result).splitlines() == [
        "<Result of fit: They wear out.",
        "  warnings: few_failures",
        "  summary: units",
        "  tables: curve (5,000 rows), at (1 row)>",
    ]


def test_a_notebook_shows_the_verdict_the_first_chart_and_the_top_of_each_table():
    result = analytics.kaplan_meier(table("generator_fans"), at=[5000], age_unit="hours")
    page = page_of(result)
    assert page.find("p/strong").text == result.verdict
    (source,) = (element.get("src") for element in page.iter() if {"src", "href"} & set(element.attrib))
    assert b64decode(source.removeprefix("data:image/svg+xml;base64,")) == result.charts[0].svg()
    tables = dict(zip(["summary", *result.tables], map(rows_of, page.iter("table")), strict=True))
    # R survival gives 0.8272342.
    assert {"Age (hours)": "5,000", "Survival": "0.8272"}.items() <= dict(zip(*tables["at"], strict=True)).items()
    assert len(tables["curve"]) == 1 + 12
    assert f"The first 12 of {len(result.tables['curve'])} rows" in "".join(page.itertext())


def test_values_read_as_people_write_them():
    summary = {"a": np.int64(123456), "b": np.float64(0.123456), "c": np.True_, "d": None, "e": np.nan, "f": np.inf}
    figures, cells = map(
        rows_of, page_of(analytics.Result("", summary, {"t": pd.DataFrame({"n": pd.array([1, None])})})).iter("table")
    )
    assert [text for _, text in figures] == ["123,456", "0.1235", "yes", "not estimable", "not estimable", "infinite"]
    assert cells == [["N"], ["1"], ["-"]]


def test_users_text_stays_text_in_a_notebook():
    labels = dict.fromkeys(["summary.name", MARKUP, f"{MARKUP}.group"], MARKUP)
    tables, chart = {MARKUP: pd.DataFrame({"group": [MARKUP]})}, Chart("empty", MARKUP, lambda figure: None)
    page = page_of(analytics.Result(MARKUP, {"name": MARKUP}, tables, [Caution("code", MARKUP)], [chart], labels))
    assert ("".join(page.itertext()).count(MARKUP), page.find("img").get("alt")) == (8, MARKUP)
