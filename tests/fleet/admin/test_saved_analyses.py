"""A saved analysis outlasts renames, and a run keeps its own name and question."""

from datetime import date
from importlib import import_module

import pytest
from django.apps import apps
from django.contrib.auth.models import Group
from django.utils import timezone

from fleet.admin.addresses import address
from fleet.analyses import execution, runs, storage
from fleet.analyses.models import Analysis, Run
from fleet.analyses.renames import in_todays_names
from fleet.recording import writing
from fleet.recording.screens.stale_forms import OPENED
from fleet.records.models import Asset, Attribute, Component, ComponentType, FailureMode, Merge, Site
from fleet.reports import parts, scheduling
from fleet.reports.models import Report, Schedule
from fleet.reports.periods import Period
from tests.fleet.admin.test_screens import submit


@pytest.fixture
def plant(log):
    """North has seal failures at 10 and 20 days and a bearing failure at 30; South has a seal failure at 40."""
    for number, mode in enumerate(("seal", "seal", "bearing", "seal"), 1):
        log.install(0, f"P{number}", asset=f"T{number}", site="North" if number < 4 else "South")
        log.fail(10 * number, f"P{number}", mode=mode)
    log.load()
    return log


def rename(model, old, new, field="name"):
    record = model.objects.get(**{field: old})
    setattr(record, field, new)
    writing.save(record)


def latest():
    return Run.objects.latest("pk")


def failure_ages():
    execution.execute(latest().pk)
    return [row["time"] for row in storage.read_rows(latest().tables.get(name="data")) if row["event"]]


def as_shown(client, page):
    form = client.get(page).context["form"]
    return {field.name: field.value() for field in form if field.value() not in (None, False)}


def test_a_mode_and_a_site_are_followed_even_if_others_take_their_names(admin_client, plant):
    submit(admin_client, "kaplan-meier", name="", mode="seal", where="site=north")
    for model, old, new in (
        (FailureMode, "seal", "gasket"),
        (FailureMode, "bearing", "seal"),
        (Site, "North", "Nord"),
        (Site, "South", "North"),
        (Site, "Nord", "Tromsø"),
    ):
        rename(model, old, new)
    # The first run was still waiting.
    assert failure_ages() == [10, 20]
    admin_client.post(address(latest(), "run"))
    assert (latest().title, latest().analysis) == (
        "pump, mode gasket, site Tromsø: Survival curve",
        Analysis.objects.get(),
    )
    page = address(Analysis.objects.get())
    admin_client.post(page, as_shown(admin_client, page))
    assert (Run.objects.count(), latest().mode, latest().where) == (3, "gasket", ["site=Tromsø"])
    assert failure_ages() == [10, 20]


def test_assets_parts_types_attributes_and_choices_are_followed(plant):
    pump = ComponentType.objects.get()
    writing.save(maker := Attribute(type=pump, name="make", kind="choice", choices=["Acme", "Bolt"]))
    writing.save(Attribute(owner="site", name="salt", kind="number"))
    options = {"covariates": ["make:log(site_salt)"], "reference": {"make": "Acme", "site": "North"}}
    where = ["asset=T1", "serial=P1", "make=Acme", "position=left"]
    cox = Analysis.objects.create(type=pump, method="cox", where=where, options=options)
    structure = {"structure": "series(type( pump ), left)"}
    system = Analysis.objects.create(asset=Asset.objects.get(tag="T1"), method="system", options=structure)
    maker.name, maker.choices = "maker", ["Acme AS", "Bolt"]
    writing.save(maker)
    rename(Attribute, "salt", "brine")
    rename(Site, "North", "Nord")
    rename(Asset, "T1", "Truck 1", "tag")
    rename(Component, "P1", "P-001", "serial")
    rename(ComponentType, "pump", "pump (oil)")
    assert in_todays_names(cox).where == ["asset=Truck 1", "serial=P-001", "maker=Acme AS", "position=left"]
    assert in_todays_names(cox).options == {
        "covariates": ["maker:log(site_brine)"],
        "reference": {"maker": "Acme AS", "site": "Nord"},
    }
    assert in_todays_names(system).options == {"structure": 'series(type( "pump (oil)" ), left)'}


def test_an_asset_that_was_merged_is_followed_into_the_other(plant, admin_user):
    writing.save(twin := Asset(tag="T-1"))
    analysis = Analysis.objects.create(type=ComponentType.objects.get(), method="fit", where=["asset=T-1"])
    Merge.objects.create(kind="asset", gone=twin.pk, kept=Asset.objects.get(tag="T1").pk, made_by=admin_user)
    writing.delete(twin)
    assert in_todays_names(analysis).where == ["asset=T1"]


def test_a_report_schedule_follows_its_site_and_type(plant):
    schedule = Schedule.objects.create(
        name="North", site_ids=[Site.objects.get(name="North").pk], type_ids=[ComponentType.objects.get().pk]
    )
    rename(Site, "North", "Nord")
    rename(ComponentType, "pump", "oil pump")
    report = scheduling.ask_for(schedule, Period("month", date(2024, 3, 1)), Report.Kind.PREVIEW, None)
    parts.start_missing(report, runs.new_run)
    rename(Site, "Nord", "Tromsø")
    execution.execute((run := report.parts.get(topic="fleet-figures").run).pk)
    assert sum(row["failures"] for row in storage.read_rows(run.tables.get(name="periods"))) == 3


def test_a_new_question_means_names_as_they_stand(plant):
    rename(Site, "North", "Nord")
    runs.new_run(Analysis(type=ComponentType.objects.get(), method="kaplan-meier", where=["site=North"]), "api")
    assert failure_ages() == []


def test_what_the_last_release_stored_and_a_rename_broke_is_mended(admin_client, plant):
    submit(admin_client, "kaplan-meier", name="All pumps")
    page = address(Analysis.objects.get())
    admin_client.post(page, as_shown(admin_client, page) | {"name": "Seals", "mode": "seal"})
    rename(FailureMode, "seal", "gasket")
    rename(FailureMode, "bearing", "seal")
    # As the new columns are before they are filled.
    Run.objects.update(name="", named_at=timezone.now())
    Analysis.objects.update(named_at=timezone.now())
    import_module("fleet.analyses.migrations.0004_names").fill(apps, None)
    assert [run.title for run in Run.objects.order_by("pk")] == ["pump: Survival curve", "Seals (pump, mode seal)"]
    admin_client.post(address(latest(), "run"))
    assert failure_ages() == [10, 20, 40]


def test_change_options_keeps_and_refuses_a_choice_that_is_gone(admin_client, plant):
    pump = ComponentType.objects.get()
    writing.save(mode := FailureMode(type=pump, name="rust"))
    writing.save(maker := Attribute(type=pump, name="maker", kind="text"))
    writing.save(site := Site(name="East"))
    chosen = {"mode": "rust", "option_by": "maker", "option_strata": ["maker"], "where": "site=North\nsite=East"}
    submit(admin_client, "compare", **chosen)
    for record in (mode, maker, site):
        writing.delete(record)
    page = address(Analysis.objects.get())
    assert '<option value="rust" selected>rust (no longer there)' in admin_client.get(page).text
    assert set(admin_client.post(page, as_shown(admin_client, page)).context["form"].errors) == set(chosen)
    assert Run.objects.count() == 1


def test_a_colleagues_change_to_an_analysis_is_shown_and_kept(admin_client, plant):
    submit(admin_client, "kaplan-meier", name="Pumps")
    page = address(Analysis.objects.get())
    mine = as_shown(admin_client, page) | {OPENED: admin_client.get(page).context["comparison"].opened}
    admin_client.post(page, as_shown(admin_client, page) | {"mode": "seal"})
    form = admin_client.post(page, mine | {"option_at": "15"}).context["form"]
    assert (form["mode"].value(), form["option_at"].value(), Run.objects.count()) == ("seal", "15", 2)


def test_an_old_run_keeps_its_name_and_asks_its_own_question(admin_client, plant):
    submit(admin_client, "kaplan-meier", name="Seals", mode="seal")
    old, page = latest(), address(Analysis.objects.get())
    admin_client.post(page, as_shown(admin_client, page) | {"name": "Bearings", "mode": "bearing"})
    new, shown = latest(), admin_client.get(address(old))
    assert (shown.context["title"], "asks another question" in shown.text) == ("Seals (pump, mode seal)", True)
    admin_client.post(address(old, "run"))
    assert (latest().name, failure_ages()) == ("Seals", [10, 20, 40])
    assert Analysis.objects.get().runs.latest("pk") == new
    options = f"/admin/analyses/analysis/add/?run={old.pk}"
    assert (options in shown.text, as_shown(admin_client, options)["mode"]) == (True, "seal")


def test_a_downloaded_chart_names_the_type_the_mode_and_the_selection(admin_client, plant):
    submit(admin_client, "kaplan-meier", name="Mine", mode="seal", where="site=South\nsite=North")
    execution.execute(latest().pk)
    chart = admin_client.get(f"/admin/analyses/run/{latest().pk}/charts/survival.svg")
    assert f">pump, mode seal, site North or South: {latest().charts.first().title}</text>" in chart.text
    assert "pump-mode-seal-site-north-or-south-run-" in chart["Content-Disposition"]


def test_a_viewer_is_told_that_an_analysis_has_no_run(client, plant, django_user_model):
    analysis = Analysis.objects.create(type=ComponentType.objects.get(), method="fit", name="Pumps")
    (user := django_user_model.objects.create_user("viewer")).groups.add(Group.objects.get(name="viewer"))
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    assert "has no result yet" in client.get(address(analysis)).text
    assert client.post(address(analysis), {"name": "Mine"}).status_code == 403
