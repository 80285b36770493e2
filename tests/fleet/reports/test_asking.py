"""Schedules in the admin, and `fleetlife report`."""

import pytest
from django.contrib.auth.models import Permission, User

from fleet.config.cli import main
from fleet.reports.models import Report, Schedule

pytestmark = pytest.mark.usefixtures("broker", "clock", "undrawn", "unprinted")
SCHEDULES = "/admin/reports/schedule/"
FORM = {
    "name": "Daily",
    "recipients": "a@example.com; A@example.com\r\nb@example.com",
    "frequency": "day",
    "weekday": 0,
    "day": 1,
    "time": "06:00",
    "time_zone": "Europe/Oslo",
}


@pytest.fixture
def schedule(admin_client, clock):
    """Made at noon on 15 April 2024."""
    assert admin_client.post(SCHEDULES + "add/", FORM).status_code == 302
    return Schedule.objects.get()


@pytest.fixture
def edit(admin_client, schedule):
    def edit(**changes):
        assert admin_client.post(f"{SCHEDULES}{schedule.pk}/change/", FORM | changes).status_code == 302

    return edit


def archive():
    return [(report.kind, str(report.first_day)) for report in Report.objects.filter(status="done").order_by("pk")]


def test_a_new_schedule_starts_with_the_next_period_due(schedule, admin_client, broker, clock, mailoutbox):
    broker.round()
    assert "16 April 2024, 06:00 CEST, on Monday 15 April 2024" in admin_client.get(f"{SCHEDULES}{schedule.pk}/").text
    clock.set("2024-04-16T05:00Z")
    assert "A report is overdue" in admin_client.get(f"{SCHEDULES}{schedule.pk}/").text
    broker.round()
    assert archive() == [("regular", "2024-04-15")]
    assert [mail.to[0].lower() for mail in mailoutbox] == ["a@example.com", "b@example.com"]


def test_the_form_starts_in_the_time_zone_of_the_system(admin_client, settings):
    settings.TIME_ZONE = "Asia/Tokyo"
    assert '"Asia/Tokyo" selected' in admin_client.get(SCHEDULES + "add/").text


def test_a_new_time_or_zone_neither_repeats_nor_loses_a_period(edit, broker, clock):
    clock.set("2024-04-16T05:00Z")
    broker.round()
    edit(time="23:00", time_zone="Pacific/Honolulu")
    clock.set("2024-04-17T12:00Z")
    broker.round()
    assert archive() == [("regular", "2024-04-15")]
    edit(time="01:00", time_zone="Pacific/Auckland")
    broker.round()
    assert archive() == [("regular", "2024-04-15"), ("regular", "2024-04-16")]


def test_neither_a_pause_nor_a_new_frequency_is_caught_up(edit, broker, clock):
    edit(paused="on")
    clock.set("2024-04-20T12:00Z")
    broker.round()
    edit()
    clock.wait(days=1)
    broker.round()
    edit(frequency="week")
    clock.wait(days=1)
    broker.round()
    assert [str(report.period) for report in Report.objects.order_by("pk")] == [
        "Saturday 20 April 2024",
        "15 to 21 April 2024",
    ]


def test_a_preview_sends_nothing_and_running_now_uses_up_the_period(schedule, admin_client, broker, clock, mailoutbox):
    def press(kind):
        for _ in range(1 if kind == "preview" else 2):
            page = admin_client.post(f"{SCHEDULES}{schedule.pk}/run/", {"kind": kind}, follow=True)
            assert "Waiting for the worker" in page.text
        while broker.messages:
            broker.step()

    clock.set("2024-04-16T01:00Z")
    press("preview")
    assert (archive(), mailoutbox) == ([("preview", "2024-04-15")], [])
    assert "15 April" not in admin_client.get("/admin/reports/report/").text
    press("regular")
    clock.wait(hours=12)
    broker.round()
    assert len(mailoutbox) == 2
    press("extra")
    clock.wait(hours=13)
    broker.round()
    assert (archive(), len(mailoutbox)) == ([("regular", "2024-04-15"), ("extra", "2024-04-15")], 4)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("recipients", "a@example.com\nBcc: b@example.com"),
        ("recipients", '"a\\"@example.com'),
        ("recipients", " ".join(f"{number}@example.com" for number in range(101))),
        ("time_zone", "Mars/Olympus"),
        ("day", 32),
        ("type_ids", 7),
        ("name", "Daily"),
    ],
)
def test_bad_settings_are_refused_at_their_field(schedule, admin_client, field, value):
    answer = admin_client.post(SCHEDULES + "add/", FORM | {"name": "Other", field: value})
    assert list(answer.context["adminform"].form.errors) == [field]


def test_viewing_does_not_allow_running_and_files_need_viewing(schedule, admin_client, client, broker):
    admin_client.post(f"{SCHEDULES}{schedule.pk}/run/")
    broker.step()
    report, user = f"/admin/reports/report/{Report.objects.get().pk}/", User.objects.create_user("ann", is_staff=True)
    client.force_login(user)
    pages = [f"{SCHEDULES}{schedule.pk}/", report + "change/", report + "files/report.xlsx"]
    assert [client.get(page).status_code for page in pages] == [403, 403, 403]
    user.user_permissions.set(Permission.objects.filter(codename__in=["view_report", "view_schedule"]))
    pages.append(f"{SCHEDULES}{schedule.pk}/change/")
    assert [client.get(page).status_code for page in pages] == [200, 200, 200, 200]
    actions = [f"{SCHEDULES}{schedule.pk}/run/", report + "retry/", report + "delete/"]
    assert [client.post(action).status_code for action in actions] == [403, 403, 403]


@pytest.fixture
def command(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr("fleet.config.commands.report.start_django", lambda: None)

    def command(*arguments):
        return main(["report", "--output", str(tmp_path / "out"), *arguments]), *capsys.readouterr()

    return command


def test_the_command_needs_no_worker(log, command, tmp_path, broker, mailoutbox):
    log.install(0, "P1").fail(40, "P1").load()
    status, printed, _ = command("--type", "PUMP", "--period", "week", "--as-of", "2024-02-12", "--to", "a@example.com")
    files = [tmp_path / "out" / f"fleet-report-2024-02-05.{suffix}" for suffix in ("pdf", "xlsx")]
    assert (status, printed.splitlines()) == (0, [str(file) for file in files])
    assert [file.read_bytes() for file in files] == [b"%PDF", b"PK"]
    assert "1 failure on record for this week" in mailoutbox[0].body
    assert not broker.messages


def test_the_command_mails_a_period_once_unless_told(schedule, command, mailoutbox):
    assert command("--schedule", "daily", "--preview")[0] == 0
    assert (archive(), mailoutbox) == ([], [])
    assert ["made before" in command("--schedule", "daily")[2] for _ in range(2)] == [False, True]
    assert len(mailoutbox) == 2
    command("--schedule", "daily", "--again")
    assert (archive(), len(mailoutbox)) == ([("regular", "2024-04-14"), ("extra", "2024-04-14")], 4)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--schedule", "x"], "There is no schedule 'x'"),
        (["--site", "x"], "There is no site 'x'"),
        (["--type", "x"], "There is no component type 'x'"),
        (["--to", "x"], "'x' is not a plain e-mail address"),
        (["--timezone", "x"], "'x' is not a time zone"),
        (["--as-of", "2024-05-01"], "April 2024 has not ended yet"),
        (["--as-of", "0001-01-01"], "must lie between"),
    ],
)
def test_the_command_names_what_is_wrong(log, command, arguments, cause):
    log.install(0, "P1").load()
    status, _, said = command(*arguments)
    assert (status, cause in said, Report.objects.count()) == (1, True, 0)


class Killed(BaseException):
    pass


def kill(*_, **__):
    raise Killed


@pytest.mark.parametrize(
    "step",
    [
        "fleet.analyses.execution.gather",
        "fleet.reports.mailing.send_due",
        "fleet.reports.mailing._message",
    ],
)
def test_a_killed_command_that_is_run_again_mails_once(log, command, broker, clock, mailoutbox, monkeypatch, step):
    log.install(0, "P1").load()
    with monkeypatch.context() as dying, pytest.raises(Killed):  # noqa: PT012
        dying.setattr(step, kill)
        command("--to", "a@example.com", "--to", "b@example.com")
    assert command("--to", "B@example.com", "--to", "a@example.com")[0] == 0
    assert len(mailoutbox) == 2
    clock.wait(minutes=11)
    broker.round()
    assert (len(mailoutbox), len(archive())) == (2, 1)


def test_a_report_that_was_never_mailed_gives_way_to_newer_records(log, command, broker, mailoutbox, monkeypatch):
    log.install(0, "P1").load()
    for address in ("a@example.com", "b@example.com"):
        with monkeypatch.context() as dying, pytest.raises(Killed):  # noqa: PT012
            dying.setattr("fleet.reports.mailing.send_due", kill)
            command("--to", address)
    log.fail(70, "P1").load()
    command("--to", "a@example.com")
    broker.round()
    assert [(mail.to, "1 failure on record" in mail.body) for mail in mailoutbox] == [
        (["a@example.com"], True),
        (["b@example.com"], False),
    ]
