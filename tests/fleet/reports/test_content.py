"""What a report says, from real analyses of small histories. Day 60 is 1 March 2024."""

import io
from datetime import date
from decimal import Decimal

import pytest
from pypdf import PdfReader
from python_calamine import CalamineWorkbook

from analytics.charts.chart import Chart
from fleet.analyses.models import Run
from fleet.records.models import Asset, ComponentType, Site
from fleet.reports.changes import changes, remembered
from fleet.reports.content import compose
from fleet.reports.making import make_here
from fleet.reports.models import Report, ReportFile
from fleet.reports.pdf import pdf_bytes
from fleet.reports.periods import Period
from fleet.reports.subjects import Answer, Subject
from tests.fleet.test_ranking import pit_and_yard

MARCH = Period("month", date(2024, 3, 1))


def made(month=3, year=2024, **scope):
    report = make_here(Report(name="Monthly", first_day=date(year, month, 1), **scope), lambda step: None)
    assert report.status == "done", report.error
    return report


def first_pages(content):
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(content)).pages[:2]]


def sheet(report, name):
    book = CalamineWorkbook.from_filelike(io.BytesIO(report.files.get(name=ReportFile.WORKBOOK).content))
    headings, *rows = book.get_sheet_by_name(name).to_python()
    return [dict(zip(headings, row, strict=True)) for row in rows]


def texts(points):
    return [point["text"] for point in points]


def test_wear_with_costs_leads_to_replacing_the_old_units_in_every_format(log, undrawn, admin_client):
    for number in range(14):
        log.install(0, f"F{number}", f"T{number}").remove(50 + 2 * number, f"F{number}", "failure")
    log.install(20, "OLD", "A").install(85, "NEW", "B").load()
    ComponentType.objects.update(planned_cost=Decimal(1), failure_cost=Decimal(10))
    report = made()
    # Days 50 to 58 are in February.
    assert report.headline.startswith("9 failures on record for this month, against 5 the month before.")
    surge, first, *_ = texts(report.content["actions"])
    assert surge == "Find out why there were 9 failures this month."
    assert first.startswith("Replace the 1 unit now past ")
    assert first in first_pages(report.files.get(name=ReportFile.PDF).content)[0]
    assert sheet(report, "What to do")[1]["What to do"] == first
    assert [(row["Unit"], row["Age"]) for row in sheet(report, "Due for planned work")] == [("OLD/1", 71)]
    march = sheet(report, "Periods")[-1]
    assert (march["First day"], march["Failures"], march["Running time"]) == (MARCH.first_day, 9, 72 + 31 + 6)
    # The report's own words say "95%" and "a year".
    assert {run.options["confidence"] for run in Run.objects.all()} == {0.95}
    assert len(sheet(report, "Forecast")) == 12
    page = admin_client.get(f"/admin/reports/report/{report.pk}/change/").text
    assert first in page
    assert all(f"/admin/analyses/run/{run.pk}/change/" in page for run in Run.objects.all())
    # A life of two months has no place in a plan by year, and is sure to end within one.
    assert "last too briefly for a plan" in page
    assert sheet(report, "Planned renewals") == []
    assert "Chance of failing in the first month" in page


def test_the_actions_go_by_the_age_of_each_units_own_maker(log, undrawn):
    for number in range(28):
        maker, life = ("Borg", 30 + number // 2) if number % 2 else ("Acme", 60 + number)
        log.install(0, f"F{number}", f"T{number}", maker=maker).remove(life, f"F{number}", "failure")
    log.install(56, "BORG", "A", maker="Borg").install(51, "ACME", "B", maker="Acme").load()
    ComponentType.objects.update(planned_cost=Decimal(1), failure_cost=Decimal(10))
    report = made()
    (action,) = (text for text in texts(report.content["actions"]) if text.startswith("Replace"))
    assert action.startswith("Replace the 1 unit now past the age for their maker: from ")
    (due,) = sheet(report, "Due for planned work")
    assert (due["Unit"], due["Group"]) == ("BORG/1", "Borg")
    assert due["Due at age"] < due["Age"] == 35
    titles = [each["title"] for topic in report.content["sections"][0]["topics"] for each in topic["tables"]]
    assert "The age for each maker" in titles


def test_the_riskiest_units_are_named_with_the_reason_and_the_track_record_follows(log, undrawn):
    pit_and_yard(log).load()
    report = made(11, year=2025)
    topics = {topic["title"]: topic for topic in report.content["sections"][0]["topics"]}
    (listed,) = (each for each in topics["Failures to expect"]["tables"] if each["title"] == "Units most at risk")
    labels = [heading["label"] for heading in listed["headings"]]
    printed = [dict(zip(labels, texts(row), strict=True)) for row in listed["rows"]]
    dusty = {(f"P{number}", "site Pit") for number in range(4)}
    assert {(row["Serial"], row["Why"]) for row in printed[:4]} == dusty
    assert {(row["Unit"].split("/")[0], row["Why"]) for row in sheet(report, "Most at risk")[:4]} == dusty
    # Each is all but sure to fail, once every 30 days.
    assert float(printed[0]["Failures expected in 12 months"]) == pytest.approx(365 / 30, rel=0.1)
    assert len(sheet(report, "Most at risk")) == 12
    assert report.files.filter(name=topics["How such forecasts have done"]["chart"]["file"]).exists()


def test_a_period_ends_at_midnight_in_the_zone_of_the_report(log, undrawn, unprinted):
    log.install(0, "P1").fail("2024-03-31T22:30Z", "P1").load()
    assert made().headline.startswith("1 failure on")
    assert made(time_zone="Europe/Oslo").headline.startswith("No failure on")


def test_sites_narrow_every_figure_and_types_that_are_elsewhere_are_left_off(log, undrawn, unprinted):
    log.install(0, "P1").install(0, "P2", "T2").install(0, "V1", "T2", "top", type="valve")
    log.fail(70, "P1").fail(71, "P2").repair(100, "P2").fail(101, "P2").load()
    site = Site.objects.create(name="North=1")
    Asset.objects.filter(tag="T1").update(site=site)
    content = made(site_ids=[site.pk]).content
    (section,) = content["sections"]
    assert [total["value"] for total in content["totals"][:2]] == ["1", "1"]
    said = {topic["title"]: topic["text"] for topic in section["topics"]}
    assert "1 failure in" in said["How they fail"]
    assert "2 failures in" in said["How they fail in the whole fleet"]
    assert said["When to replace or overhaul"].startswith("No costs are on record.")
    assert content["notes"] == []
    (silence,) = made(month=4, site_ids=[site.pk]).content["notes"]
    assert silence.startswith("The newest record is from 11 March 2024")


def test_old_records_and_units_that_cannot_be_aged_are_not_good_news(log, undrawn, unprinted):
    log.install(0, "P1").install(0, "V1", "T2", type="valve").fail(280, "V1").read(1, 5, "T9").load()
    ComponentType.objects.filter(name="valve").update(default_scale="hours")
    content = made(month=10).content
    assert "The records are old for pump" in content["notes"][0]
    assert "units of valve could not be counted" in content["notes"][1]
    assert [text.split()[0] for text in texts(content["actions"])] == ["Bring", "Complete"]
    assert "no alerts" not in content["headline"]
    assert content["totals"][0]["note"] == "this month (1 of 2 types)"


def test_the_next_report_compares_itself_after_the_runs_are_gone(log, undrawn, unprinted):
    log.install(0, "P1").fail(40, "P1").repair(41, "P1").fail(45, "P1").repair(46, "P1").load()
    made(month=2)
    Run.objects.all().delete()
    log.fail(50, "P1").repair(51, "P1").fail(70, "P1").load()
    (text,) = texts(made().content["changes"])
    assert text.startswith("1 failure, against 3 the month before (then reported as 2). The last report forecast ")


def test_names_stay_text_in_pdf_charts_workbook_and_page(log, monkeypatch, admin_client):
    name = '=1+1 #panic("x") *Фильтр* <b>Αντλία</b> $a$ \\'
    log.install(0, "P1").fail(70, "P1").load()
    ComponentType.objects.update(name=name, description="line\x0bbreak " + 3000 * "W")

    svg = Chart("plain", "Plain", lambda figure: figure.text(0, 0.5, "bell\x07 <&>")).svg()
    monkeypatch.setattr(Chart, "svg", lambda chart: svg)
    monkeypatch.setattr(Chart, "png", lambda chart: b"")
    report = made()
    first, second = first_pages(report.files.get(name=ReportFile.PDF).content)
    assert name in first
    assert "bell <&>" in second
    assert sheet(report, "Types")[0]["Type"] == name
    assert "<b>Αντλία" not in admin_client.get(f"/admin/reports/report/{report.pk}/change/").text


def subject(name="pump", period=MARCH, failures=4, kind="random", age=None, overdue=0, alerts=(), warnings=()):
    rows = [
        {"period": "then", "start": str(period.previous.first_day), "exposure": 9, "failures": 2},
        {"period": "now", "start": str(period.first_day), "exposure": 9, "failures": failures},
    ]
    policy = {"policy": "replace" if age else "run_to_failure", "age": age, "overdue": overdue, "saving": 0.3}
    month = {
        "start": "2024-03-01",
        "end": "2024-04-01",
        "expected": 6.2,
        "lower": 2,
        "upper": 11,
        "extrapolated": False,
    }
    forecast = {"in_service": 9, "not_forecast": 0, "months": 12, "expected": 70, "lower": 50, "upper": 90}
    cautions = [{"code": code, "message": code} for code in warnings]
    answers = {
        "fleet-figures": Answer(tables={"periods": rows, "alerts": list(alerts)}),
        "assess": Answer(summary={"kind": kind}),
        "replacement": Answer(summary={**policy, "failure_cost": 10}, warnings=cautions),
        "forecast": Answer(summary=forecast, tables={"months": [month]}),
    }
    return Subject(ComponentType(pk=1, name=name), "days", period, answers)


def alert(kind, name):
    message = f"{name} had 9 failures."
    return {"kind": kind, "name": name, "measure": "failures", "observed": 9, "expected": 1, "message": message}


@pytest.mark.parametrize(("failures", "side"), [(1, "below"), (2, "within"), (11, "within"), (12, "above")])
def test_failures_against_the_forecast(failures, side):
    (point,) = changes(subject(failures=failures), remembered(subject(period=MARCH.previous, failures=2)))
    assert point.text.endswith(f"The last report forecast 6.2, so this is {side} its limits (2 to 11).")


def test_a_week_gets_its_share_of_the_forecast_but_not_the_limits_of_a_month():
    week = Period("week", date(2024, 3, 4))
    (point,) = changes(subject(period=week), remembered(subject(period=week.previous)))
    assert point.text.endswith("comes to about 1.4.")
    (point,) = changes(subject(period=week.next), remembered(subject(period=week.previous)))
    assert point.text == "4 failures, against 2 the week before."


def test_only_what_is_new_counts_as_a_change(db):
    before = remembered(subject(period=MARCH.previous.previous, age=100, alerts=[alert("asset", "T1")]))
    alerts = [alert("asset", "T1"), alert("asset", "T2"), alert("period", "then"), alert("period", "now")]
    found = sorted(changes(subject(kind="wearing_out", age=80, alerts=alerts), before), key=lambda point: point.rank)
    assert [point.text for point in found] == [
        "March 2024 had 9 failures, where the rate of earlier months would give 1.",
        "Now assessed as “wearing out”; the last report said “random failures”.",
        "T2 had 9 failures.",
        "The advice is now to replace at 80 days; it was to replace at 100 days.",
        "4 failures, against 2 the month before.",
    ]


def test_the_summary_of_fifty_types_is_ranked_and_fits_one_page(db):
    doubts = ("few_failures", "poor_fit", "left_out", "extrapolated", "uncertain_saving", "mixed_practice")
    subjects = [
        subject(f"{number} {'W' * 190}", age=100, overdue=number, warnings=doubts, alerts=[alert("asset", "M" * 200)])
        for number in range(50)
    ]
    content, charts = compose(Report(name=40 * "Wide ", first_day=MARCH.first_day, skipped=5), subjects)
    assert [point["type"].split()[0] for point in content["actions"]] == ["49", "48", "47", "46", "45", "44"]
    assert content["actions"][0]["doubt"].startswith("Caution: the assessment does not confirm wear; few failures;")
    first, second = first_pages(pdf_bytes(content, charts))
    assert "What to do" in first
    assert first.count("more, in the sections that follow") == 2
    assert second.startswith("All types at a glance")


def test_the_types_are_ranked_by_downtime_and_no_refusal_names_an_option(log, undrawn):
    log.add(61, "outage", asset="T1", type="fan", duration_hours=18.6, cost=300)
    log.add(62, "outage", asset="T2", type="press", duration_hours=74.4, cost=100).load(records_start="2024")
    content = made().content
    # March has 744 hours.
    assert [texts(row) for row in content["losses"]["rows"]] == [
        ["press", "90.0%", "74.4", "80%", "100", "25%"],
        ["fan", "97.5%", "18.6", "20%", "300", "75%"],
    ]
    assert "There is nothing to analyse" in str(content)
    assert "after_failure" not in str(content)
