"""A result's page speaks in words: no codes, and no warning for what is routine."""

import html
import re

import numpy as np

from analytics.charts.chart import Chart
from analytics.registry import METHODS
from fleet.admin.addresses import address
from fleet.analyses import execution, runs
from fleet.analyses.models import Analysis
from fleet.records.models import Asset, ComponentType, Failure

NEEDS = {
    "compare": {"by": "maker"},
    "cox": {"covariates": ["maker"]},
    "aft": {"covariates": ["maker"]},
    "forecast": {"months": 2},
    "plan": {"years": 2, "budget": 5},
    "before-after": {"change": "2024-06-01"},
}
# Such as wearing_out anywhere, or a whole cell such as power-law.
CODE = re.compile(r"\b[a-z]+(?:_[a-z0-9]+)+\b|^[a-z]+(?:-[a-z0-9]+)+$")


def test_no_method_shows_a_code_and_the_users_own_words_stay(log, admin_client, monkeypatch):
    monkeypatch.setattr(Chart, "svg", lambda chart: b"")
    monkeypatch.setattr(Chart, "png", lambda chart: b"")
    for place, lives in enumerate(np.random.default_rng(1).weibull(3, (6, 5)) * 70):
        ends = np.cumsum(lives).round()
        for number, (start, end) in enumerate(zip([0, *ends[:-1]], ends, strict=True)):
            log.install(start, serial := f"P{place}{number}", f"T{place}", maker="AB"[place % 2])
            if number < 4:
                log.remove(end, serial, "failure", mode=("own_word", "Noise")[number % 2])
    log.load()
    ComponentType.objects.update(planned_cost=1, failure_cost=10)
    shown = {}
    for name in METHODS:
        subject = {"asset": Asset.objects.first()} if name == "system" else {"type": ComponentType.objects.get()}
        unit = (
            "" if name == "system" or METHODS[name].takes_lifetimes or not METHODS[name].takes_sequences else "position"
        )
        asked = Analysis(**subject, method=name, scale="days", unit=unit, options=NEEDS.get(name, {}))
        asked.fixed_as_of = log.selection(330).as_of
        execution.execute((run := runs.new_run(asked, "person")).pk)
        page = admin_client.get(address(run))
        assert page.context["run"].error == "", name
        texts = re.findall(r">([^<>]+)<", page.text.partition('<div class="fl">')[2].rpartition("</section>")[0])
        shown[name] = {code for text in texts for code in CODE.findall(html.unescape(text).strip())}
        if name == "forecast":
            assert re.search(r'class="fl-quiet fl-remark">A failed unit is taken', page.text)
            assert "after_failure" in [each["code"] for each in page.context["run"].warnings]
    assert {name: codes - {"own_word"} for name, codes in shown.items()} == {name: set() for name in METHODS}
    assert "own_word" in shown["competing-risks"]


def test_a_record_is_voided_in_every_word(example, admin_client):
    failure, kind = Failure.objects.first(), ComponentType.objects.get()
    pages = [admin_client.get(each) for each in (address(failure), address(failure, "delete"), address(kind, "delete"))]
    pages.append(admin_client.post(address(failure, "delete"), {"post": "yes", "change_reason": "Slip"}, follow=True))
    for page, words in zip(pages, ("Void failure", "Void it", "cannot be voided", "was voided"), strict=True):
        assert (words in page.text, re.findall(r">[^<>]*\b[Dd]elet(?:e|ed|ing)\b[^<>]*<", page.text)) == (True, []), (
            words
        )
