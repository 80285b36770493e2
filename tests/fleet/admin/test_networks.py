"""An old network in the admin and in forms: a site's start of records, a type's size, and dates before 1901."""

from datetime import UTC, date, datetime, timedelta

import pandas as pd
import pytest
from django.contrib.auth.models import Group, User
from django.core.exceptions import ValidationError
from scipy.stats import chi2

from analytics import AnalysisError
from fleet.admin.addresses import address
from fleet.admin.imports.mapping_form import MappingForm
from fleet.importing.models import ImportJob
from fleet.lifetimes.counts import type_counts
from fleet.recording import writing
from fleet.recording.adding import EntryError, record
from fleet.recording.entries import Entry
from fleet.records.models import Attribute, Change, ComponentType, Installation, RecordsMark, Site
from fleet.tabular.moments import parse_moments
from tests.fleet.network import PIPES, analysed, load_network

SIZED = "type,default_scale,size\nmain,days,Length\n"
IN_METRES = "attribute,type,kind,unit\nlength,main,number,m\n"


def test_a_sites_start_goes_to_the_assets_that_have_none(log, admin_client):
    load_network(log)
    log.load("date,event,asset\n1990-01-01,records_start,East\n")
    page = address(site := Site.objects.get(), "records_start")
    assert page in admin_client.get("/admin/data-quality/").text
    assert "No start is set for 1 asset" in admin_client.get(address(site)).text
    assert "is not a date such as" in admin_client.post(page, {"start": "soon"}).text
    assert "in no estimate: 1 failure" in admin_client.post(page, {"start": "1998-02-01"}).text
    for _ in range(2):
        answer = admin_client.post(page, {"start": "1997"}, follow=True)
    assert "1990-01-01 for 1 asset, 1997-01-01 for 1 asset" in answer.text
    assert RecordsMark.objects.count() == 2
    log.load("asset,site\nNorth,City\n")
    assert "No start is set for 1 asset" in admin_client.get(page).text


def test_a_sites_start_is_questioned_for_the_failures_that_count_also_in_assemblies(log, admin_client):
    log.install(0, "E", site="Pit").install(0, "C", "", "turbo", type="turbo", parent="E").fail(1, "C")
    log.install(0, "A", position="a").fail(1, "A").repair(2, "A").remove(3, "A", "failure")
    log.install(0, "B", position="b").fail(1, "B").remove(2, "B", "no_fault_found").load()
    answer = admin_client.post(address(Site.objects.get(), "records_start"), {"start": "2024-02-01"})
    assert "in no estimate: 3 failures" in answer.text


def test_a_viewer_sets_no_start(log, client):
    log.load(PIPES)
    (viewer := User.objects.create_user("vic", is_staff=True)).groups.add(Group.objects.get(name__iexact="viewer"))
    client.force_login(viewer)
    assert client.post(address(Site.objects.get(), "records_start"), {"start": "1997"}).status_code == 403


def test_the_wizard_keeps_both_options(db):
    options = {"records_start": "1997", "earlier_parts": True}
    shown = MappingForm(job := ImportJob(options=options, columns=[]))
    form = MappingForm(job, {name: shown[name].initial for name in options})
    assert form.is_valid()
    assert form.chosen().to_json() == options
    assert not MappingForm(job, {"records_start": "97"}).is_valid()


@pytest.mark.parametrize(
    ("day", "code"),
    [
        ("1880-05-01", None),
        ("1824-05-01", "needs_confirmation"),
        ("1899-12-30", "needs_confirmation"),
        ("1024-05-01", "invalid_event"),
    ],
)
def test_an_entry_may_be_old_but_no_slip(log, admin_user, day, code):
    log.load(PIPES)
    entry = Entry("install", datetime.fromisoformat(day), "West", "9", "main", "N")
    if code:
        with pytest.raises(EntryError) as caught:
            record([entry], user=admin_user, key="k")
        assert caught.value.code == code
    else:
        record([entry], user=admin_user, key="k")
    assert Installation.objects.count() == 3 + (code is None)


def test_a_plain_table_takes_old_dates_and_refuses_stand_ins():
    moments, faults, warnings = parse_moments(
        pd.Series(["1824-01-02", "1899-12-30", "2024-01-01", "1900-01-01"]), "UTC"
    )
    assert (moments[0], list(faults)) == (datetime(1824, 1, 2, tzinfo=UTC), [1, 3])
    assert "Is the year right?" in warnings[0]


def test_a_size_is_a_number_attribute_and_makes_results_stale(log, admin_client):
    log.load(PIPES)
    assert (
        "number attributes (length), not 'girth'" in log.attempt(SIZED.replace("Length", "girth")).rejections[0].cause
    )
    changes = Change.objects.count()
    log.load(SIZED)
    assert ((kind := ComponentType.objects.get()).size, Change.objects.count()) == ("length", changes + 1)
    assert '<option value="length" selected>' in admin_client.get(address(kind)).text
    with pytest.raises(ValidationError, match="number attributes"):
        writing.save(ComponentType(name="valve", size="length"))
    (attribute := Attribute.objects.get()).kind = "text"
    with pytest.raises(ValidationError, match="is the size of main"):
        writing.save(attribute)


@pytest.mark.parametrize(
    ("method", "options"), [("forecast", {}), ("assess", {}), ("replacement", {"reliability": 0.5})]
)
def test_the_types_size_is_the_default(log, method, options):
    log.load(PIPES, records_start="1997")
    log.fail("1998-02-01", "A").fail("2015-02-01", "R").load()
    assert analysed(method, **options).options["size"] is None
    log.load(SIZED)
    assert analysed(method, **options).options["size"] == "length"
    if method != "assess":
        assert analysed(method, **options, omit="size").options["size"] is None
        assert analysed(method, **options, shape=2).options["size"] is None
    with pytest.raises(AnalysisError, match="girth"):
        analysed(method, **options, size="girth")


def test_rates_are_per_100_km_years_and_name_the_units_with_no_size(log):
    load_network(log, records_start="1997")
    assert "rate" not in analysed("fleet-figures").summary
    log.load(SIZED), log.load(IN_METRES)
    figures = analysed("fleet-figures", period="year")

    def days(until, since=date(1997, 1, 1)):
        return (until - since).days

    end, relaid, mean = date(2024, 1, 1), date(2010, 6, 1), (400 + 1500 + 200) / 3
    earlier = days(relaid) + days(date(2004, 3, 1)) + days(date(2006, 3, 1))
    exposure = (1900 * days(end) + 200 * days(end, relaid) + mean * earlier) / 1000 / 365.25 / 100
    limits = [chi2.ppf(0.025, 14) / 2, chi2.ppf(0.975, 16) / 2]
    found = [figures.summary[name] for name in ("rate", "rate_lower", "rate_upper")]
    assert found == pytest.approx([count / exposure for count in (7, *limits)])
    assert "failures per 100 km-years" in figures.verdict
    in_2015 = figures.tables["periods"].set_index("period")["rate"]["2015"]
    assert in_2015 == pytest.approx(1 / (2.1 * 365 / 365.25 / 100))
    assert (
        "G (earlier), H (earlier), R (earlier)"
        in {each.code: each.message for each in figures.warnings}["unknown_sizes"]
    )


def test_the_types_page_gives_the_last_years_rate(log, admin_client):
    log.load(PIPES), log.load(SIZED), log.load(IN_METRES)
    log.fail((date.today() - timedelta(30)).isoformat(), "A").load()
    kind = ComponentType.objects.get()
    # One failure in 365 days of 2.1 km.
    assert type_counts(kind)["rate"]["value"] == "47.7"
    assert "failures per 100 km-years" in admin_client.get(address(kind, "overview")).text
