import re

import pytest
from django.contrib import admin
from django.contrib.auth.models import Group, Permission
from django.db import OperationalError, connection
from django.test import Client
from django.test.utils import CaptureQueriesContext

from analytics.registry import METHODS
from fleet.admin.addresses import address
from fleet.admin.analyses.analysis_form import form_for
from fleet.analyses import execution
from fleet.analyses.models import Analysis, Run
from fleet.api import tokens
from fleet.records.models import Asset, Component, ComponentType, Failure, Installation
from tests.fleet.log import day

HOSTILE = "=<script>alert()$x$"
WITHOUT_A_FORM = ("Run", "Import", "Mapping", "Report", "Publication", "Alert")


def form_address(method):
    if method == "system":
        return f"/admin/analyses/analysis/add/?asset={Asset.objects.get(tag='T1').pk}&method=system"
    return f"/admin/analyses/analysis/add/?type={ComponentType.objects.get(name='pump').pk}&method={method}"


def submit(client, method, **fields):
    return client.post(form_address(method), {"name": "Pumps", "scale": "days", "as_of": "2024-04-10", **fields})


def finished(client, method="kaplan-meier", **fields):
    page = submit(client, method, **fields).url
    execution.execute(Run.objects.latest("pk").pk)
    return page


def test_an_empty_dashboard_says_what_to_do_first(admin_client):
    assert "fleetlife import" in admin_client.get("/", follow=True).text


def test_a_types_page_counts_failures_as_the_analyses_do(admin_client, example):
    # Six are recorded; the removal with no fault found cancels one.
    assert admin_client.get(address(ComponentType.objects.get(), "overview")).context["counts"]["failures"] == 5


def test_every_screen_of_every_record_opens(admin_client, example):
    finished(admin_client)
    for page in ("/admin/data-quality/", "/admin/change-log/", "/admin/analyses/analysis/add/file/"):
        assert admin_client.get(page).status_code == 200
    for model, screen in admin.site._registry.items():
        root = f"/admin/{model._meta.app_label}/{model._meta.model_name}/"
        pages = [root, root + "?q=P1"] + [root + "add/"] * (model.__name__ not in WITHOUT_A_FORM)
        if record := model._default_manager.first():
            pages += [screen.row_address(record)] if hasattr(screen, "overview") else []
            pages += [address(record, view) for view in ("change", "history")]
            pages += [address(record, "delete")] * (model.__name__ != "User")
            pages += (
                [f"{address(record, 'history')}{each.pk}/" for each in record.history.all()]
                if hasattr(record, "history")
                else []
            )
        assert {page: admin_client.get(page).status_code for page in pages} == dict.fromkeys(pages, 200)


def test_a_viewer_reads_results_but_starts_nothing(admin_client, example, django_user_model):
    page = finished(admin_client)
    user = django_user_model.objects.create_user("viewer", is_staff=True)
    (client := Client()).force_login(user, "django.contrib.auth.backends.ModelBackend")
    pages = (page, page.replace("change/", "tables/data.csv"), address(Component.objects.first(), "overview"))
    assert [client.get(each).status_code for each in pages] == [403] * 3
    user.user_permissions.set(Permission.objects.filter(codename__startswith="view_"))
    assert [client.get(each).status_code for each in pages] == [200] * 3
    assert submit(client, "fit").status_code == client.post(address(Analysis.objects.get(), "run")).status_code == 403


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_a_methods_form_as_it_opens_gives_the_methods_defaults(admin_client, example, method):
    form = admin_client.get(form_address(method.name)).context["form"]
    data = {field.name: field.value() for field in form if field.value() not in (None, False)}
    given = {
        name: "2024-01-01" if name == "change" else "maker" if option.kind == "text" else ["maker"]
        for name, option in method.options.items()
        if option.required
    }
    data |= {f"option_{name}": value for name, value in given.items()} | {
        "unit": "" if method.takes_lifetimes else "life"
    }
    saved = form_for(form.analysis, data)
    assert saved.is_valid(), saved.errors
    assert method.clean(saved.save().options) == method.clean(given)


def test_the_reliability_of_an_asset_is_reached_from_its_page_and_from_a_type(admin_client, example):
    link, asset = form_address("system").partition("?")[2].replace("&", "&amp;"), Asset.objects.get(tag="T1")
    of_type = f"/admin/analyses/analysis/add/?type={ComponentType.objects.get().pk}&method=system"
    for page in (address(asset, "overview"), of_type, "/admin/analyses/analysis/add/?asset=x&method=system"):
        assert link in admin_client.get(page).text
    text = admin_client.get(finished(admin_client, "system", option_structure="parallel(left, right)")).text
    assert ("T1 has a chance of" in text, address(asset, "overview") in text) == (True, True)
    assert admin_client.get(address(Analysis.objects.get())).context["form"]["option_structure"].value() == (
        "parallel(left, right)"
    )
    assert "no attribute" in submit(admin_client, "system", where="colour=red").text


def test_a_request_only_queues_the_run(admin_client, example):
    page = admin_client.get(submit(admin_client, "fit").url)
    assert (Run.objects.get().status, "Waiting for the worker" in page.text) == ("queued", True)


def test_a_saved_analysis_opens_as_it_was_saved(admin_client, example):
    fields = {"option_covariates": ["maker"], "option_covariates_more": "maker:life", "option_at": "10, 20.5"}
    submit(admin_client, "cox", only_maker="maker=Acme", where="position=left", unit="life", **fields)
    form = admin_client.get(address(Analysis.objects.get())).context["form"]
    shown = {name: form[name].value() for name in (*fields, "only_maker", "where", "unit", "as_of")}
    others = {
        "only_maker": "maker=Acme",
        "where": "position=left",
        "unit": "life",
        "as_of": "2024-04-10 00:00:00+00:00",
    }
    assert shown == fields | others


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"option_at": "soon"}, "is not a number"),
        ({"as_of": "1/2/24"}, "not a moment"),
        ({"where": "colour=red"}, "no attribute"),
    ],
)
def test_a_rejected_form_names_the_cause_and_keeps_what_was_typed(admin_client, example, fields, cause):
    page = submit(admin_client, "kaplan-meier", **fields)
    assert (cause in page.text, next(iter(fields.values())) in page.text, Run.objects.count()) == (True, True, 0)


def test_a_result_page_reads_in_order_and_leads_to_the_records(admin_client, example):
    text = admin_client.get(finished(admin_client)).text
    marks = (
        'id="verdict"',
        "P4/1: its age on arrival",
        "<img id=",
        'id="table-curve"',
        'id="table-data"',
        'id="table-left_out"',
    )
    assert sorted(marks, key=text.index) == list(marks)
    for serial in ("P3", "P4"):
        assert f'href="{address(Component.objects.get(serial=serial), "overview")}">{serial}/1<' in text
    timeline = admin_client.get(address(Component.objects.get(serial="P3"), "overview")).text
    assert address(Failure.objects.get(time=day(70))) in timeline
    assert "last seen working at 160 days" in timeline


def test_downloads(admin_client, example):
    root = finished(admin_client).removesuffix("change/")
    starts = {
        "charts/survival.svg": b"<?xml",
        "charts/survival.png": b"\x89PNG",
        "tables/curve.csv": b"time,",
        "result.json": b"{",
    }
    assert {name: admin_client.get(root + name).content[: len(start)] for name, start in starts.items()} == starts
    assert "Rows 1 to 7 of 7" in admin_client.get(root + "tables/data/?page=9").text


def test_a_stale_result_says_so_and_can_be_run_again(admin_client, example):
    page = finished(admin_client)
    assert 'id="stale"' not in admin_client.get(page).text
    example.fail(95, "P6").load()
    assert 'id="stale"' in admin_client.get(page).text
    assert admin_client.post(address(Analysis.objects.get(), "run")).url == address(Run.objects.get(status="queued"))


def test_a_failed_run_shows_its_cause(admin_client, example):
    page = admin_client.get(finished(admin_client, "fit", mode="noise"))
    assert "There is no result." in page.text
    assert Run.objects.get().error.split(".")[0] in page.text


def test_users_text_stays_text(admin_client, log):
    log.install(0, HOSTILE, asset=HOSTILE, maker=HOSTILE).fail(5, HOSTILE, mode=HOSTILE, note=HOSTILE)
    log.install(0, "Q", maker="Acme").load()
    root = finished(admin_client, name=HOSTILE, option_by="maker").removesuffix("change/")
    records = (Component.objects.get(serial=HOSTILE), Asset.objects.get(tag=HOSTILE), ComponentType.objects.get())
    for page in (
        root + "change/",
        root + "charts/survival.svg",
        *(address(each, "overview") for each in records),
    ):
        text = admin_client.get(page).text
        assert ("<script>alert" in text, "&lt;script&gt;alert()$x$" in text) == (False, True), page
    assert not re.search(r'(^|,)"?=', admin_client.get(root + "tables/data.csv").text, re.MULTILINE)


def test_pages_take_as_many_queries_for_a_large_fleet_as_for_a_small_one(admin_client, example):
    run = finished(admin_client)
    records = (ComponentType.objects.get(), Asset.objects.get(tag="T1"), Component.objects.get(serial="P1"))
    lists = [f"/admin/records/{name}/" for name in ("installation", "failure", "repair", "component", "meterreading")]
    pages = ["/admin/", run, *lists, *(address(each, "overview") for each in records)]

    def queries():
        counts = []
        for page in pages:
            with CaptureQueriesContext(connection) as made:
                admin_client.get(page)
            counts.append(len(made))
        return counts

    few = queries()
    for number in range(20):
        example.install(number, f"N{number}", position=f"p{number}").fail(30, f"N{number}", mode=f"m{number}")
        example.repair(31, f"N{number}").fail(70 + number, "P1").read(200 + number, 3000 + number)
    example.load()
    assert queries() == few


def test_a_form_passes_through_the_rules_and_keeps_who_wrote(admin_client, example, admin_user):
    stay = Installation.objects.get(component__serial="P6")
    fields = {"installation": stay.pk, "time_0": "2024-01-05", "time_1": "08:00", "note": "Smoke"}
    refused = admin_client.post("/admin/records/failure/add/", fields)
    assert "lies outside the installation of P6 on T2/left" in refused.text
    admin_client.post("/admin/records/failure/add/", fields | {"time_0": "2024-04-05"})
    assert Failure.objects.get(note="Smoke").history.get().history_user == admin_user


def test_a_components_attributes_and_ages_are_edited_as_fields(admin_client, example):
    component = Component.objects.get(serial="P6")
    ages = {
        "arrival_ages-TOTAL_FORMS": 1,
        "arrival_ages-INITIAL_FORMS": 0,
        "arrival_ages-0-scale": "Days",
        "arrival_ages-0-age": 5,
    }
    assert "already exists" in admin_client.post(address(component), {"serial": "P1", **ages}).text
    admin_client.post(address(component), {"serial": "P6", "attribute_maker": "Acme", **ages})
    row = example.lifetimes(where=["serial=P6"]).rows.iloc[0]
    assert (row["maker"], row["entry"], row["time"]) == ("Acme", 5, 35)


def test_a_deletion_that_would_break_a_rule_is_refused(admin_client, example):
    reset = Asset.objects.get(tag="T2").readings.get(reset=True)
    assert (
        "runs backwards" in admin_client.post(address(reset, "delete"), {"post": "yes", "change_reason": "Slip"}).text
    )
    reset.refresh_from_db()


def test_a_new_token_is_shown_once(admin_client, admin_user):
    page = admin_client.post("/admin/api/token/add/", {"name": "BI", "user": admin_user.pk})
    secret = page.context["secret"]
    assert (secret in page.text, tokens.holder(secret)) == (True, admin_user)
    assert secret not in admin_client.get(address(admin_user.tokens.get())).text


def test_a_user_is_added_with_a_role(admin_client, django_user_model):
    role, password = Group.objects.get(name="technician"), "a long enough phrase"
    fields = {"username": "fitter", "password1": password, "password2": password, "groups": [role.pk]}
    admin_client.post("/admin/auth/user/add/", fields)
    user = django_user_model.objects.get(username="fitter")
    assert (user.check_password(password), user.has_perm("records.add_failure"), user.is_staff) == (True, True, False)


def test_a_dead_end_says_why_and_leads_back(admin_client, monkeypatch):
    admin_client.raise_request_exception = False
    monkeypatch.setattr("fleet.jobs.health.parts", lambda: 1 / 0)
    for path, status, cause in (
        ("/admin/analyses/run/1/change/", 404, "only a week"),
        ("/admin/analyses/run/add/", 403, "another role"),
        ("/healthz", 500, "the server's log"),
    ):
        page = admin_client.get(path)
        assert (page.status_code, cause in page.text, 'href="/"' in page.text) == (status, True, True)


def test_the_page_for_a_failed_database_asks_nothing_of_it(admin_client):
    def fail(*_):
        raise OperationalError("database or disk is full")

    with connection.execute_wrapper(fail):
        page = admin_client.get("/admin/")
    assert (page.status_code, page["Retry-After"], "probably not saved" in page.text) == (503, "30", True)
