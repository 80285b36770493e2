"""Every finding can be mended, merged away or answered, so that the page can reach zero."""

import pytest
from django.contrib.auth.models import Group, User

from fleet.lifetimes.quality import findings, quality_checks
from fleet.records.models import Component, Review

PAGE, ANSWER = "/admin/data-quality/?scale=hours", "/admin/answer-findings/?scale=hours&check="
TRUE = {"answer": "true", "reason": "Asked the <b>fitter</b>"}


@pytest.fixture
def weak(log):
    log.read(0, 0).read(10, 100).install(0, "A", position="1", age_hours="unknown")
    log.install(0, "B-1", position="2").remove(20, "B-1", "failure")
    log.install(0, "B1", position="3").fail(5, "B1", mode="leak").fail(6, "B1", mode="leak")
    log.install(0, "C", "T-1", age_hours="unknown").read(0, 0, "T-1").read(10, 9, "T-1").load()
    return log


def totals(client):
    return {each["code"]: each["total"] for each in client.get(PAGE).context["checks"]}


def test_each_kind_of_weakness_is_found_and_linked_to(admin_client, weak):
    found = {
        each.title: [one.text for _, one in each.open] for each in quality_checks(weak.selection(100, scale="hours"))
    }
    assert {title: [text.split()[0] for text in texts] for title, texts in found.items()} == {
        "Years with no failure": [],
        "Lives left out": ["A/1:", "C/1:"],
        "Estimated ages": ["B-1/1"],
        "Stale meters": ["T-1:", "T1:"],
        "Failures with no mode": ["B-1"],
        "Failures with no outcome": ["B1", "B1"],
        "Removals long after their failure": [],
        "Likely duplicates": ["B1"],
        "Near-identical serials": ["B1"],
        "Near-identical asset tags": ["T1"],
    }
    assert found["Estimated ages"] == ["B-1/1 on T1 from 2024-01-11 00:00 UTC to 2024-01-21 00:00 UTC"]
    listed = [one for each in admin_client.get(PAGE).context["checks"] for one in each["open"]]
    links = {link for one in listed for link in (one["link"], one["merge"]) if link}
    assert (len(links), {admin_client.get(link).status_code for link in links}) == (9, {200})


def test_a_removal_long_after_its_failure_is_listed_until_a_repair_parts_them(log):
    log.install(0, "P").fail(5, "P").fail(10, "P").remove(40, "P", "failure")
    log.install(0, "Q", "T2").fail(5, "Q").fail(35, "Q").remove(40, "Q", "failure")

    def listed():
        return [each.text for each in findings(log.selection(100))["long_wait"].values()]

    assert listed() == ["P failed at 2024-01-11 00:00 UTC, and came out 30 days later"]
    log.repair(11, "P")
    assert listed() == []


def test_estimated_periods_are_those_of_the_life(log):
    log.install(0, "P").read(5, 50).read(10, 100).repair(12, "P", "renewal").read(15, 0, event="meter_reset")
    log.read(20, 50).fail(25, "P", mode="leak").repair(26, "P").remove(30, "P", "retired")
    (check,) = (each for each in quality_checks(log.selection(100, scale="hours")) if each.code == "estimated")
    assert [one.text.replace(" 00:00 UTC", "").replace("2024-01-", "") for _, one in check.open] == [
        "P/1 on T1 from 01 to 06; on T1 from 11 to 13",
        "P/2 on T1 from 13 to 16; on T1 from 21 to 26",
    ]


def test_answers_bring_it_to_zero_until_something_new_turns_up(admin_client, weak):
    first = admin_client.get(ANSWER + "no_outcome").context["form"].fields["findings"].choices[0][0]
    assert admin_client.post(ANSWER + "no_outcome", {"findings": first, "answer": "true"}).status_code == 200
    admin_client.post(ANSWER + "no_outcome", {"findings": first, "answer": "unknowable", "reason": "Card lost"})
    assert totals(admin_client)["no_outcome"] == 1
    for code, total in totals(admin_client).items():
        admin_client.post(ANSWER + code, {"every": total, **TRUE})
    assert set(totals(admin_client).values()) == {0}
    page = admin_client.get(PAGE).text
    assert "Cannot be found out: Card lost (admin, " in page
    assert "Checked and true: Asked the &lt;b&gt;fitter" in page

    weak.fail(30, "A").repair(31, "A").load()
    assert {code for code, total in totals(admin_client).items() if total} == {"no_mode"}
    admin_client.post(ANSWER + "no_outcome&reopen", {"findings": first})
    assert totals(admin_client)["no_outcome"] == 1


def test_no_finding_is_answered_unseen(admin_client, weak):
    assert totals(admin_client)["no_mode"] == 1
    weak.fail(30, "A").load()
    assert "there are now 2" in admin_client.post(ANSWER + "no_mode", {"every": 1, **TRUE}).text
    assert not Review.objects.exists()


def test_a_viewer_neither_answers_nor_merges(client, weak):
    (viewer := User.objects.create(username="vi")).groups.add(Group.objects.get(name="viewer"))
    client.force_login(viewer)
    assert "Merge them" not in client.get(PAGE).text
    assert client.post(ANSWER + "no_mode", {"every": 1, **TRUE}).status_code == 403
    assert client.get(f"/admin/records/component/{Component.objects.first().pk}/merge/").status_code == 403
