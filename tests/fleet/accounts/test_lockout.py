from datetime import timedelta

import pytest
from axes.models import AccessAttempt
from django.db.models import F
from django.test import Client


def attempt(password):
    return Client().post("/admin/login/", {"username": "admin", "password": password}).status_code


def wait(minutes):
    AccessAttempt.objects.update(attempt_time=F("attempt_time") - timedelta(minutes=minutes))


@pytest.mark.parametrize("meanwhile", ["password", "guess"])
def test_a_lock_ends_after_15_minutes_whatever_is_tried_meanwhile(admin_user, meanwhile):
    assert [attempt("guess") for _ in range(5)][-1] == 429
    wait(14)
    assert attempt(meanwhile) == 429
    wait(2)
    assert attempt("password") == 302
