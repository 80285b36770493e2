"""The worker's check of each type, and what becomes of its alerts from one check to the next."""

import pytest
from django.contrib.auth.models import Group, User

from analytics import AnalysisError
from fleet.analyses import tasks
from fleet.analyses.models import Run
from fleet.analyses.outlook import keeping
from fleet.cases.alerts import raising, watching
from fleet.cases.alerts.watching import Look
from fleet.cases.models import Alert, AlertMail, Subscription, Watch
from fleet.recording import writing
from fleet.recording.undoing import undo
from fleet.records.models import ComponentType, FailureMode, Site
from fleet.records.models.provenance import latest_change
from tests.fleet.cases.failing_pumps import check, clock, fail, install  # noqa: F401
from tests.fleet.log import day

# ruff: noqa: F811


def subscriber(name, role="viewer", **wish):
    user = User.objects.create_user(name, f"{name}@example.com")
    user.groups.add(Group.objects.get(name=role))
    Subscription.objects.create(user=user, page="https://plant.example/admin/cases/alert/", **wish)
    return user


def finding(kind="rise", on=100, end=None, attribute=None, value=None, whole_fleet=True):
    dates = {"date": on, "end": end, "earliest": on - 20, "latest": on + 20}
    row = {name: number and day(number).date().isoformat() for name, number in dates.items()}
    about = {"kind": kind, "attribute": attribute, "value": value, "whole_fleet": whole_fleet}
    return {**row, **about, "observed": 20, "expected": 10.0, "message": f"A {kind} on day {on}."}


@pytest.fixture
def found(log, clock):
    """Stores a check on that day with those findings, and returns the statuses of all alerts, the oldest first."""
    fail(install(log), 0, 4).load()

    def store(on, *findings):
        watching.store(ComponentType.objects.get(), Look(day(on), latest_change(), list(findings), 50))
        return list(Alert.objects.order_by("pk").values_list("status", flat=True))

    return store


def test_the_worker_finds_a_rise_by_itself_and_tells_of_it_once(log, clock, mailoutbox, monkeypatch):
    """After two years, in which a season would have shown."""
    monkeypatch.setattr(keeping, "work_out", lambda *asked: {})
    monkeypatch.setattr(keeping, "_REST", 0)
    subscriber("ann")
    clock(740)
    fail(install(log), 0, 740).load()
    tasks.renew_outlooks()
    assert (Watch.objects.get().failures, Alert.objects.count()) == (370, 0)
    for first, last in ((740, 790), (790, 797), (797, 804)):
        clock(last)
        fail(log, first, last, a_day=1.5).load()
        tasks.renew_outlooks()
        alert = Alert.objects.get()
        assert (alert.kind, alert.status, alert.raised_at, alert.named_at) == ("rise", "new", day(790), day(last))
        assert abs(alert.since - day(740).date()).days <= 7
        assert alert.observed / alert.expected == pytest.approx(3, rel=0.15)
    (mail,) = mailoutbox
    assert (mail.to, Run.objects.count()) == (["ann@example.com"], 0)
    assert mail.subject.startswith("pump: Since about")
    assert "https://plant.example/admin/cases/alert/" in mail.body


def test_an_alert_is_the_same_when_its_date_moves_or_another_group_carries_it(found):
    assert found(130, finding(attribute="site", value="North")) == ["new"]
    assert found(137, finding(on=110, attribute="site", value="South")) == ["new"]
    assert (Alert.objects.get().since, Alert.objects.get().site.name) == (day(110).date(), "South")
    assert found(144, finding(on=95, attribute="mode", value="seal", whole_fleet=False)) == ["new"]
    assert (Alert.objects.get().mode.name, Alert.objects.get().where) == ("seal", [])
    assert found(250, finding(on=200), finding(on=95, end=199)) == ["new", "new"]


def test_a_renamed_site_keeps_its_alert_and_a_wider_silence_gets_its_own(found):
    def silence(site, on=100):
        return finding("silence", on, attribute=site and "site", value=site, whole_fleet=not site)

    found(130, silence("North"))
    north = Site.objects.get(name="North")
    north.name = "Upper"
    writing.save(north)
    assert found(131, silence(None)) == found(132, silence("Upper")) == ["new"]
    assert found(150, silence(None, 120), silence("Upper")) == ["new", "new"]
    assert [each.site for each in Alert.objects.order_by("pk")] == [north, None]


def test_a_finding_that_comes_and_goes_keeps_its_answer_and_is_mailed_once(found, log):
    ann = subscriber("ann")
    rise, unit = finding(), finding("unit", attribute="serial", value="P1", whole_fleet=False)
    found(130, rise, unit)
    assert Alert.objects.get(kind="unit").site.name == "South"
    raising.acknowledge(Alert.objects.filter(kind="rise"), ann)
    assert [found(137), found(160)] == [["acknowledged", "new"], ["acknowledged", "withdrawn"]]
    assert found(167, rise, unit) == ["acknowledged", "new"]
    fail(log, 10, 12).load()
    assert [found(168), found(169, rise, unit)] == [["withdrawn"] * 2, ["acknowledged", "new"]]
    assert AlertMail.objects.get().subject == "pump: 2 new alerts"


def test_a_rise_that_is_long_over_is_no_news_but_an_old_silence_is(found):
    assert found(400, finding(end=150), finding("silence", 200, 230), finding("fall", 151)) == ["past", "new", "new"]


def test_records_that_come_by_the_month_raise_one_silence_until_they_are_later_than_ever(found, log):
    assert found(130, finding("silence", 100)) == ["new"]
    fail(log, 100, 130).load()
    assert found(131) == found(161, finding("silence", 130)) == ["withdrawn"]
    assert found(170, finding("silence", 130)) == ["withdrawn", "new"]


def test_an_alert_that_no_check_raised_is_left_alone(found):
    raising.raise_alert(ComponentType.objects.get(), "returned", "1", day(0).date(), "Back.")
    assert found(600, finding()) == found(700, finding()) == ["new", "new"]


def test_mail_goes_to_those_who_asked_for_the_type_and_site_and_may_see_alerts(found):
    north, south = Site.objects.order_by("name").values_list("pk", flat=True)
    wishes = {"all": {}, "north": {"sites": [north]}, "south": {"sites": [south]}, "fans": {"types": [10**6]}}
    for name, wish in {**wishes, "mechanic": {"role": "technician"}, "gone": {}}.items():
        subscriber(name, **wish)
    User.objects.filter(username="gone").update(is_active=False)
    found(130, finding(attribute="site", value="North", whole_fleet=False))
    found(131, finding("fall", 120))
    told = sorted(address.partition("@")[0] for address in AlertMail.objects.values_list("address", flat=True))
    assert told == ["all", "all", "north", "north", "south"]


@pytest.mark.parametrize("fault", [AnalysisError("invalid_data", "Too odd."), ZeroDivisionError()])
def test_a_check_that_fails_or_is_overtaken_changes_no_alert(found, monkeypatch, admin_client, fault):
    def refuse(*asked):
        raise fault

    assert found(130, finding()) == found(129, finding("fall")) == ["new"]
    monkeypatch.setattr(watching, "gather", refuse)
    check()
    assert (Alert.objects.get().status, Watch.objects.get().checked_at) == ("new", day(130))
    assert "pump could not be checked" in admin_client.get("/admin/cases/alert/").text


def test_the_types_that_could_have_an_alert_share_the_chance_of_a_false_one(log, clock, monkeypatch):
    asked, analyse = [], watching.analyse
    monkeypatch.setattr(watching, "analyse", lambda *given: asked.append(given[-1]["among"]) or analyse(*given))
    fail(install(log), 0, 40).install(0, "F", position="fan", type="fan").load()
    ComponentType.objects.filter(name="pump").update(default_scale="hours")
    check()
    watching.check(ComponentType.objects.get(name="fan"))
    check()
    assert (asked[0], asked[-1]) == (2, 1)
    assert list(Watch.objects.filter(type__name="pump").values_list("refusal", "failures")) == [("", 20)]


def test_alerts_do_not_keep_the_type_sites_and_modes_of_an_import_that_is_undone(found):
    found(130, finding(attribute="site", value="North"), finding("fall", attribute="mode", value="seal"))
    undo(ComponentType.history.get().history_import)
    assert not any(model.objects.exists() for model in (ComponentType, Site, FailureMode, Alert, Watch))
