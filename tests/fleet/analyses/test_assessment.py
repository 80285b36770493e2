"""`assess` from the records, by the button on a type's page."""

import numpy as np
import pytest
from django.contrib.auth.models import Permission

from analytics.registry import METHODS
from fleet.admin.addresses import address
from fleet.analyses import execution, storage
from fleet.analyses.computing import analyse, gather
from fleet.analyses.models import Analysis, Run
from fleet.records.models import ComponentType

END = 600


def assess(log, as_of=END, unit="", **choices):
    selection = log.selection(as_of, **choices)
    return analyse(METHODS["assess"], selection, gather(METHODS["assess"], selection, unit, {}), {})


def replaced(log, shape):
    rng = np.random.default_rng(2)
    for asset in range(10):
        fitted = np.append(0, np.cumsum(70 * rng.weibull(shape, 60) + 0.001))
        for part, when in enumerate(fitted[fitted < END]):
            if part:
                log.remove(when, f"P{asset}-{part - 1}", "failure", mode="leak")
            log.install(when, f"P{asset}-{part}", asset=f"T{asset}")
    return log


def repaired(log, *, installed=True):
    """Leaks come more and more often, and jams at random."""
    rng = np.random.default_rng(2)
    for asset in range(8):
        if installed:
            log.install(0, f"P{asset}", asset=f"T{asset}")
        for mode, shape, count in (("leak", 3, 9), ("jam", 1, 4)):
            for when in END * rng.random(count) ** (1 / shape):
                log.add(when, "failure", asset=f"T{asset}", type="pump", mode=mode)
    return log


@pytest.mark.parametrize(("shape", "kind"), [(0.5, "early_failures"), (1, "random"), (3, "wearing_out")])
def test_replaced_parts(log, shape, kind):
    result = assess(replaced(log, shape))
    assert (result.summary["kind"], result.summary["failures"] >= 50) == (kind, True)
    assert result.tables["steps"]["finding"][1].startswith("No worsening is shown")


@pytest.mark.parametrize(("installed", "failures"), [(True, 104), (False, 96)])
def test_repaired_parts_and_a_log_of_failures_alone(log, installed, failures):
    result = assess(repaired(log, installed=installed))
    assert (result.summary["kind"], result.summary["failures"]) == ("deteriorating", failures)
    modes = result.tables["modes"]
    assert (list(modes["finding"]), modes["failures"].sum()) == (["rises with age", "no change shown"], failures)


@pytest.mark.parametrize(("shape", "model"), [(1, "constant"), (0.5, "weibull")])
def test_failures_of_one_day_count_each_for_its_own_mode(log, shape, model):
    """Every leak comes with a jam, so the two must have one pattern: by age, or by the time since the last failure."""
    rng, leaks = np.random.default_rng(3), 0
    for asset in range(8):
        log.install(0, f"P{asset}", asset=f"T{asset}")
        for when in (each for each in np.cumsum(END / 12 * rng.weibull(shape, 99)) if each < END):
            log.fail(when, f"P{asset}", mode="leak").fail(when, f"P{asset}", mode="jam")
            leaks += 1
    result = assess(log)
    assert (result.summary["model"], result.summary["failures"]) == (model, 2 * leaks)
    first, second = result.tables["modes"].drop(columns="mode").to_dict("records")
    assert first["failures"] == leaks
    assert first == second
    assert first["lower"] < shape < first["upper"]


def test_the_selection_is_respected(log):
    repaired(log)
    assert assess(log, mode="jam").summary["kind"] == "random"
    assert assess(log, where=["asset=T1"], unit="asset").summary["failures"] == 13
    assert assess(log, as_of=1).summary["kind"] == "too_little_data"


def test_stale_records_are_not_left_to_pass_for_early_failures(log):
    assert assess(replaced(log, 1), as_of=1080).summary["advice"].startswith("First check that the records")


def test_a_place_that_only_survivors_reach_does_not_look_better(log):
    lives = -100 * np.log1p(-(np.arange(80) + 0.5) / 80)
    for part, life in enumerate(lives):
        log.install(0, f"P{part}", asset=f"T{part}", position="front")
        if life > 60 and part % 2:
            log.remove(60, f"P{part}", "transfer").install(60, f"P{part}", asset=f"T{part}", position="rear")
        log.remove(life, f"P{part}", "failure")
    attributes = assess(log).tables["attributes"].set_index("attribute")
    assert attributes.loc["position", "p"] > 0.5


def test_one_click_starts_a_run_and_shows_it(admin_client, example, queue):
    pump = ComponentType.objects.get(name="pump")
    assert f'action="{address(pump, "assess")}"' in admin_client.get(address(pump, "overview")).text
    assert admin_client.get(address(pump, "assess")).status_code == 405
    admin_client.post(address(pump, "assess"))
    page = admin_client.post(address(pump, "assess")).url
    run = Run.objects.latest("pk")
    execution.execute(run.pk)
    assert (Analysis.objects.count(), Run.objects.count(), page) == (1, 2, address(run))
    assert storage.read_result(Run.objects.get(pk=run.pk))["summary"]["kind"] == "too_little_data"
    assert "How this was decided" in admin_client.get(page).text

    Analysis.objects.update(where=["asset=T1"])
    admin_client.post(address(pump, "assess"))
    assert (Analysis.objects.count(), Run.objects.latest("pk").where) == (2, [])


def test_a_viewer_has_no_button_and_starts_nothing(client, example, django_user_model):
    user = django_user_model.objects.create_user("viewer", is_staff=True)
    user.user_permissions.set(Permission.objects.filter(codename__startswith="view_"))
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    pump = ComponentType.objects.get(name="pump")
    assert address(pump, "assess") not in client.get(address(pump, "overview")).text
    assert (client.post(address(pump, "assess")).status_code, Run.objects.count()) == (403, 0)
