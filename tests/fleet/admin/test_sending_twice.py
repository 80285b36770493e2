"""A form is sent twice, or after its login has ended."""

import re

import pytest
from django.contrib import admin
from django.contrib.auth.models import User
from django.contrib.sessions.models import Session
from django.core.cache import cache
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import OperationalError

from fleet.admin.addresses import address
from fleet.admin.guarded_forms import GuardedAdmin
from fleet.analyses.models import Analysis, Run
from fleet.api.models import Token
from fleet.importing.models import ImportJob
from fleet.recording.models import SentForm, UnsentForm
from fleet.records.models import Asset, ComponentType, Failure, Import, Installation, Site
from fleet.reports.models import Schedule
from tests.fleet.tabs import Person

TWICE = "took effect the first time"
ENDED = "Nothing was saved, because your login had ended."


@pytest.fixture
def anna(log, queue):
    log.install(0, "P1").load()
    return Person("anna")


def failure_form(person):
    tab = person.open("/admin/records/failure/add/")
    tab.values |= {"installation": Installation.objects.get().pk, "time_0": "2024-02-01", "time_1": "10:00"}
    return tab


def analysis_form(person):
    return person.open(f"/admin/analyses/analysis/add/?type={ComponentType.objects.get().pk}&method=kaplan-meier")


def log_in(tab, name="anna"):
    return tab.send(username=name, password="old secret")


def test_every_models_screens_are_guarded():
    assert [model for model, screens in admin.site._registry.items() if not isinstance(screens, GuardedAdmin)] == []


def test_a_record_is_added_once_and_voided_once(anna):
    form = failure_form(anna)
    first, second = form.send(), form.send(_continue="Save and continue editing")
    assert (second.address, Failure.objects.count()) == (first.address, 1)
    assert TWICE in second.text
    assert second.text.count("added successfully") == 1
    form = anna.open(address(Failure.objects.get(), "delete"))
    first, second = form.send(change_reason="Slip"), form.send(change_reason="Slip")
    assert (second.address, Failure.objects.count()) == (first.address, 0)
    assert TWICE in second.text
    assert "not on record" not in second.text


def test_analyses_runs_schedules_and_undoing_happen_once(anna):
    form = analysis_form(anna)
    first, second = form.send(), form.send()
    assert (second.address, Analysis.objects.count(), Run.objects.count()) == (first.address, 1, 1)
    Run.objects.update(status="failed", error_code="worker_lost", error="Lost")
    page = anna.open(first.address)
    again = page.press("/run/")
    Run.objects.update(status="failed", error_code="worker_lost", error="Lost")
    assert (page.press("/run/").address, Run.objects.count()) == (again.address, 2)
    form = anna.open("/admin/reports/schedule/add/")
    assert form.send(name="Weekly").address == form.send(name="Weekly").address
    assert Schedule.objects.count() == 1
    form = anna.open(address(Import.objects.get(), "delete"))
    assert form.send().address == form.send().address == address(ImportJob.objects.get())


def test_an_upload_is_known_by_its_content(anna):
    form = anna.open("/admin/importing/importjob/add/")
    _, second, other = (form.send(file=SimpleUploadedFile("a.csv", text)) for text in (b"a\n1\n", b"a\n1\n", b"a\n2\n"))
    assert second.address == address(ImportJob.objects.get())
    assert "These were not saved" in other.text
    assert "Choose the file again" in other.text


def test_a_second_click_shows_the_same_token_and_a_later_reload_makes_none(anna):
    form = anna.open("/admin/api/token/add/")
    first, second = (re.search('id="secret">(.+?)<', form.send(name="BI").html)[1] for _ in range(2))
    assert first == second
    assert first not in str(list(SentForm.objects.values()))
    cache.clear()
    later = form.send(name="BI")
    assert (later.address, first in later.html) == (address(Token.objects.get()), False)
    assert "cannot be shown again" in later.text


def test_other_answers_on_a_form_that_was_saved_are_neither_swallowed_nor_saved_unasked(anna):
    form = anna.open("/admin/records/site/add/")
    form.send(name="North")
    form = form.send(name="South")
    assert "those were saved . These were not saved" in form.text
    assert (form.values["name"], Site.objects.count()) == (["South"], 1)
    form.send()
    assert Site.objects.count() == 2


def test_a_form_that_was_refused_may_be_mended_and_sent_with_the_same_key(anna):
    form = anna.open("/admin/records/site/add/")
    form.send(name="North", time_zone="Oslo")
    assert "added successfully" in form.send(name="North", time_zone="Europe/Oslo").text


def test_a_save_that_the_database_fails_at_the_last_is_undone_and_can_be_sent_again(anna, monkeypatch):
    def full(*_):
        raise OperationalError("database or disk is full")

    form = failure_form(anna)
    with monkeypatch.context() as patch:
        patch.setattr(SentForm, "save", full)
        assert (form.send().status, Failure.objects.count()) == (503, 0)
    assert "successfully" not in anna.open("/admin/").text
    assert TWICE not in form.send().text
    assert Failure.objects.count() == 1


@pytest.mark.parametrize("door", ["admin", "logbook"])
@pytest.mark.parametrize("logged_in_elsewhere", [False, True])
def test_typed_work_outlasts_its_login(anna, door, logged_in_elsewhere):
    in_logbook = f"/log/installations/{Installation.objects.get().pk}/failure/"
    form = failure_form(anna) if door == "admin" else anna.open(in_logbook)
    form.values |= re.findall(r'name="(\w+)" value="(\w+)"[^>]*><span>Left as it is', form.html)
    Session.objects.all().delete()
    if logged_in_elsewhere:
        log_in(anna.open("/admin/"))
    tab = form.send(note="Öl & <smoke>")
    if not logged_in_elsewhere:
        assert ENDED in tab.text
        tab = log_in(tab)
    assert ENDED in tab.text
    assert (tab.address, tab.values["note"], Failure.objects.count()) == (form.address, ["Öl & <smoke>"], 0)
    tab.send()
    assert Failure.objects.get().note == "Öl & <smoke>"
    assert "smoke" not in anna.open(form.address).values["note"][0]


def test_work_that_comes_back_is_still_compared_with_the_record(anna):
    form = anna.open(address(Asset.objects.get()))
    Session.objects.all().delete()
    login = form.send(tag="T9")
    Person("ben").open(form.address).send(description="Ben's")
    log_in(login).send()
    assert list(Asset.objects.values_list("tag", "description")) == [("T9", "Ben's")]


def test_new_rows_and_the_reason_for_voiding_come_back_too(anna):
    form = anna.open(address(kind := ComponentType.objects.get()))
    Session.objects.all().delete()
    log_in(form.send({"modes-TOTAL_FORMS": 1, "modes-0-name": "leak"})).send()
    form = anna.open(address(Installation.objects.get(), "delete"))
    Session.objects.all().delete()
    form = log_in(form.send(change_reason="Slip"))
    assert (kind.modes.get().name, form.values["change_reason"], Installation.objects.count()) == ("leak", ["Slip"], 1)


def test_work_is_kept_for_its_own_user_and_without_passwords(anna):
    Person("ben")
    form = anna.open("/admin/auth/user/add/")
    Session.objects.all().delete()
    login = form.send(username="carla", password1="tr0mb0ne!", password2="tr0mb0ne!")
    assert "carla" in UnsentForm.objects.get().data
    assert "tr0mb0ne" not in UnsentForm.objects.get().data
    assert "carla" not in log_in(login, "ben").html
    assert not User.objects.filter(username="carla").exists()


def test_logging_in_again_presses_no_button(anna):
    form = anna.open(address(Import.objects.get(), "delete"))
    Session.objects.all().delete()
    assert ENDED in log_in(form.send()).text
    assert not ImportJob.objects.exists()


def test_a_form_that_was_saved_before_the_login_ended_is_not_called_unsaved(anna):
    form = failure_form(anna)
    form.send()
    Session.objects.all().delete()
    login = form.send()
    assert TWICE in login.text
    assert ENDED not in login.text
