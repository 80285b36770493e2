"""The forms for users, tokens, attributes and schedules refuse what cannot work, and take what can."""

from datetime import UTC, datetime

import pytest
from django.contrib.auth.models import Group, User
from django.core.management import CommandError, call_command
from django.test import Client

from fleet.admin.addresses import address
from fleet.api.models import Token
from fleet.records.models import Attribute, Component, ComponentType

pytestmark = pytest.mark.django_db
NO_AGES = {"arrival_ages-TOTAL_FORMS": 0, "arrival_ages-INITIAL_FORMS": 0}


def role(name):
    return Group.objects.get(name=name)


def member(name, of):
    (user := User.objects.create_user(name, password="secret")).groups.add(role(of))
    (client := Client()).force_login(user, "django.contrib.auth.backends.ModelBackend")
    return user, client


def edit(client, user, of, **fields):
    always = {"username": user.username, "date_joined_0": "2024-01-01", "date_joined_1": "08:00"}
    return client.post(address(user), {**always, "is_active": True, "groups": [role(each).pk for each in of], **fields})


def test_the_last_administrator_stays_one():
    boss, client = member("boss", "administrator")
    for refused in (
        edit(client, boss, ["administrator"], is_active=""),
        edit(client, boss, ["engineer"]),
        client.post(address(role("administrator")), {"name": "administrator"}),
    ):
        assert "nobody who can manage users" in refused.text
    assert "boss has this role" in client.post(address(role("administrator"), "delete"), {"post": "yes"}).text
    assert client.post(address(boss, "delete"), {"post": "yes"}).status_code == 403
    assert edit(client, boss, ["administrator"], first_name="Kari").status_code == 302
    member("second", "administrator")
    edit(client, boss, ["administrator"], is_active="")
    assert not User.objects.get(username="boss").is_active


def test_a_user_needs_a_role(admin_client):
    new = {"username": "fitter", "password1": "a long enough phrase", "password2": "a long enough phrase"}
    assert "Choose a role" in admin_client.post("/admin/auth/user/add/", new).text
    user, _ = member("fitter", "technician")
    assert "Choose a role" in edit(admin_client, user, []).text
    assert user.groups.count() == 1


def test_a_token_cannot_expire_in_the_past(admin_client, admin_user):
    past = {"name": "BI", "user": admin_user.pk, "expires_at_0": "2020-01-01", "expires_at_1": "08:00:00"}
    assert "has passed" in admin_client.post("/admin/api/token/add/", past).text
    for days in (0, -1):
        with pytest.raises(CommandError, match="must be from 1"):
            call_command("create_token", admin_user.username, days=days)
    assert not Token.objects.exists()
    expired = Token.objects.create(user=admin_user, name="Old", expires_at=datetime(2020, 1, 1, 8, tzinfo=UTC))
    admin_client.post(address(expired), past)
    assert Token.objects.get().name == "BI"


@pytest.mark.parametrize(
    ("wanted", "reached"),
    [("/log/account/", "/log/account/"), ("/admin/records/asset/", "/log/"), ("", "/log/"), ("//other.test/", "/log/")],
)
def test_the_login_page_sends_a_technician_who_is_logged_in_on(wanted, reached):
    assert member("fitter", "technician")[1].get("/admin/login/", {"next": wanted}).url == reached


def test_an_attribute_is_named_as_people_write_it_and_a_choice_needs_choices(admin_client):
    fields = {"owner": "component", "type": ComponentType.objects.create(name="pump").pk, "kind": "choice"}
    add = "/admin/records/attribute/add/"
    assert "something to choose from" in admin_client.post(add, {**fields, "name": "Maker", "choices": " \n"}).text
    for name in ("Maker", "Seal Kind", "MAKER", "?"):
        admin_client.post(add, {**fields, "name": name, "choices": "Acme"})
    assert sorted(Attribute.objects.values_list("name", flat=True)) == ["maker", "seal_kind"]


def test_a_new_component_takes_the_attributes_of_its_type(admin_client):
    pump, fan = (ComponentType.objects.create(name=name) for name in ("pump", "fan"))
    Attribute.objects.create(type=pump, name="load", kind="number")
    for kind in (pump, fan):
        Attribute.objects.create(type=kind, name="maker", kind="choice", choices=[f"{kind} works"])
    fields = {"serial": "P1", "attribute_load": "2,400", f"attribute_maker__{pump.pk}": "pump works", **NO_AGES}
    assert "not a fan" in admin_client.post("/admin/records/component/add/", {**fields, "type": fan.pk}).text
    admin_client.post("/admin/records/component/add/", {**fields, "type": pump.pk})
    assert Component.objects.get().attributes == {"load": 2400, "maker": "pump works"}


def test_a_types_costs_are_read_as_printed(admin_client):
    fields = {"name": "pump", "default_scale": "days", "modes-TOTAL_FORMS": 0, "modes-INITIAL_FORMS": 0}
    admin_client.post("/admin/records/componenttype/add/", {**fields, "planned_cost": "2,5", "failure_cost": "2,400"})
    assert list(ComponentType.objects.values_list("planned_cost", "failure_cost")) == [(2.5, 2400)]


@pytest.mark.parametrize("day", ["40", "", "1,5"])
def test_a_schedules_day_is_refused_in_plain_words(admin_client, day):
    fields = {"name": "Fleet", "weekday": 2, "day": day, "time": "06:00", "time_zone": "UTC"}
    assert (
        "a day from 1 to 31" in admin_client.post("/admin/reports/schedule/add/", fields | {"frequency": "month"}).text
    )
