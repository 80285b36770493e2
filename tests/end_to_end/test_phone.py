"""A technician with a phone 360 px wide."""

import csv
import http.client
import io
import re
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier
from urllib.parse import urlencode, urlsplit

import pytest

from tests.fleet.log import Log
from tests.fleet.photos.in_a_browser import record_with_photos
from tests.system import follow, new_system, signed_in, text_of

PHONE = {"viewport": {"width": 360, "height": 640}, "has_touch": True, "is_mobile": True}
PASSWORD = "torque wrench 42"
LONG = "W" * 60
TECHNICIANS = f"""
for name in ("tess", "tom"):
    User.objects.create_user(name, password="{PASSWORD}").groups.add(Group.objects.get(name="technician"))
"""
FAULTS_OF_LAYOUT = """() => {
    const faults = document.documentElement.scrollWidth > 360 ? ["It scrolls sideways"] : [];
    for (const each of document.querySelectorAll("a, button, input, select, textarea, summary")) {
        if (!each.checkVisibility()) continue;
        const box = (each.closest("label") || each).getBoundingClientRect();
        if (Math.min(box.width, box.height) < 44) faults.push("Small: " + each.outerHTML);
        if (each.matches("input, select, textarea") && !each.labels.length) faults.push("No label: " + each.outerHTML);
    }
    return faults;
}"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("phone")
    log = Log(folder)
    for number in range(1, 10):
        log.install(0, f"P{number}", asset=f"T{number}").read(0, 100, asset=f"T{number}")
    for number in range(100):
        log.install(0, f"{LONG}{number}", asset=LONG, position=f"slot {number}")
    for number in range(41):
        log.add(0, "reading", asset=f"V{number}", meter="km", reading=0, site="Mill")
    log.remove(1, "P4", "failure", mode="leak").remove(1, f"{LONG}0", "failure", mode="seized")
    with new_system(folder) as system:
        system.run("import", log.file())
        system.run("manage", "shell", "-v", "0", "-c", TECHNICIANS)
        with system.serving() as running:
            running.system = system
            yield running


@pytest.fixture(scope="module")
def page(server):
    with signed_in(server, "tess", PASSWORD, "log/", **PHONE) as page:
        yield page


@pytest.fixture(scope="module")
def colleague(server, page):
    """Another phone, with another user."""
    other = page.context.browser.new_page(**PHONE)
    other.set_default_timeout(120_000)
    other.goto(f"{server.address}log/")
    log_in(other, "tom")
    return other


def log_in(page, name):
    page.fill("[name=username]", name)
    page.fill("[name=password]", PASSWORD)
    follow(page.locator("[type=submit]"))


def fits(page):
    page.wait_for_load_state()
    assert page.evaluate(FAULTS_OF_LAYOUT) == [], page.url


def tap(page, name, role="link"):
    with page.expect_navigation():
        page.get_by_role(role, name=name).first.tap()
    fits(page)


def find(page, query):
    tap(page, "Search")
    page.get_by_label("Tag or serial").fill(query)
    tap(page, "Find", "button")


def lives(server, tag):
    rows = csv.DictReader(io.StringIO(server.system.run("lifetimes", "--type", "pump")))
    return {row["serial"]: (row["outcome"], row["mode"]) for row in rows if row["asset"] == tag}


def send_at_once(*forms):
    """Each is (address, cookies, fields). Gives (status, where it leads, text) for each."""
    ready = Barrier(len(forms))

    def send(form):
        address, cookies, fields = urlsplit(form[0]), *form[1:]
        connection = http.client.HTTPConnection(address.netloc, timeout=120)
        connection.connect()
        ready.wait()
        headers = {"Content-Type": "application/x-www-form-urlencoded", "Cookie": cookies}
        connection.request("POST", f"{address.path}?{address.query}", urlencode(fields), headers)
        response = connection.getresponse()
        answer = response.status, response.getheader("Location"), response.read().decode()
        connection.close()
        return answer

    with ThreadPoolExecutor(len(forms)) as pool:
        return list(pool.map(send, forms))


def filled_form(page):
    cookies = "; ".join(f"{each['name']}={each['value']}" for each in page.context.cookies())
    fields = page.locator("#entry").evaluate("form => [...new FormData(form)]")
    return page.url, cookies, [(name, value) for name, value in fields if isinstance(value, str)]


def test_a_swap_takes_four_taps_from_the_label_and_can_be_corrected_and_voided(server, page):
    find(page, "T1")
    page.evaluate("sessionStorage.taps = 0")
    counter = "addEventListener('touchstart', () => sessionStorage.taps++)"
    page.add_init_script(counter)
    page.reload()
    tap(page, "Log failure")
    page.get_by_label("leak").tap()
    page.get_by_label("serial of the part fitted").tap()
    page.keyboard.type("N1")
    tap(page, "Record", "button")
    assert page.evaluate("sessionStorage.taps") == "4"
    assert page.inner_text("h1") == "Recorded"
    assert lives(server, "T1") == {"P1": ("failure", "leak"), "N1": ("in_service", "")}

    tap(page, "Correct: Failed")
    page.get_by_label("seized").tap()
    tap(page, "Save the correction", "button")
    assert "Give a reason" in page.locator(":focus").inner_text()
    page.get_by_label("Reason").fill("Looked closer")
    tap(page, "Save the correction", "button")
    assert "Changed by tess: Looked closer\nMode: from leak to seized" in page.inner_text("main")
    assert lives(server, "T1")["P1"] == ("failure", "seized")

    tap(page, "Void")
    page.get_by_label("Reason").fill("Wrong machine")
    tap(page, "Void what is ticked", "button")
    assert lives(server, "T1") == {"P1": ("in_service", "")}
    tap(page, "Failed: pump P1")
    assert re.search("Voided by tess at .*: Wrong machine", page.inner_text("main"))


def test_a_double_tap_records_once(page):
    find(page, "T2")
    tap(page, "Log failure")
    page.get_by_label("leak").tap()
    page.get_by_label("Swapped", exact=True).tap()
    form = filled_form(page)
    first, second = send_at_once(form, form)
    assert first[:2] == second[:2] == (302, first[1])
    page.get_by_role("button", name="Record").dblclick()
    page.wait_for_url(f"**{first[1]}")
    find(page, "T2")
    assert [page.get_by_role("link", name=line).count() for line in ("Failed:", "Fitted: pump (no serial)")] == [1, 1]


def test_the_keyboard_is_enough_and_enter_does_not_confirm_a_doubt(page):
    find(page, "T3")
    tap(page, "Log failure")
    for key in ("Tab", "Tab", "Space", "Tab", "ArrowDown", "Tab", "Tab", *"9999999"):
        page.keyboard.press(key)
    with page.expect_navigation():
        page.keyboard.press("Enter")
    assert "Is this right?" in page.get_by_role("alert").inner_text()
    with page.expect_navigation():
        page.get_by_label("T3 meter").press("Enter")
    tap(page, "Yes, record it anyway", "button")
    assert "Repaired: pump P3" in page.inner_text("main")


def test_two_people_fitting_one_position_at_once_get_one_success_and_one_message(server, page, colleague):
    forms = []
    for name, phone in (("tess", page), ("tom", colleague)):
        find(phone, "T4")
        tap(phone, "Fit a part to left")
        phone.get_by_label("Serial of the part fitted").fill(f"from-{name}")
        forms.append(filled_form(phone))
    refused, accepted = sorted(send_at_once(*forms))
    (winner,) = set(lives(server, "T4")) - {"P4"}
    assert (refused[0], accepted[0]) == (200, 302)
    assert f"Position T4/left already holds pump {winner}" in refused[2]


def test_of_two_overhauls_at_once_one_is_recorded_and_one_asked_about(server, page, colleague):
    for phone in (page, colleague):
        find(phone, "P6")
        tap(phone, "Repair or overhaul")
        phone.get_by_label("Overhauled").tap()
    asked, accepted = sorted(send_at_once(filled_form(page), filled_form(colleague)))
    assert (asked[0], accepted[0]) == (200, 302)
    assert "overhaul of this part is already on record" in asked[2]

    # The form that was not recorded is still open when the pump is swapped.
    loser, winner = (page, colleague) if repairers(server, "P6") == ["tom"] else (colleague, page)
    find(winner, "P6")
    tap(winner, "Planned replacement")
    winner.get_by_label("Serial of the part fitted").fill("N6")
    tap(winner, "Record", "button")
    tap(loser, "Record", "button")
    assert re.search("P6 was taken off T6/left at .*, where pump N6 is now", loser.get_by_role("alert").inner_text())
    assert len(repairers(server, "P6")) == 1


def repairers(server, serial):
    rows = server.system.sql(
        "SELECT username FROM records_repair r JOIN records_component c ON c.id = r.component_id "
        "JOIN records_submission s ON s.id = r.job_id JOIN auth_user u ON u.id = s.user_id "
        f"WHERE c.serial = '{serial}'"
    )
    return [name for (name,) in rows]


def test_two_corrections_at_once_are_both_kept_and_a_double_void_is_one(server, page, colleague):
    find(page, "T7")
    tap(page, "Log failure")
    for label in ("leak", "Left as it is"):
        page.get_by_label(label).tap()
    tap(page, "Record", "button")
    tap(page, "Correct: Failed")
    colleague.goto(page.url)
    page.get_by_label("seized").tap()
    colleague.get_by_text("More details").tap()
    colleague.get_by_label("Degraded").tap()
    for phone in (page, colleague):
        phone.get_by_label("Reason").fill("Looked closer")
    statuses = [answer[0] for answer in send_at_once(filled_form(page), filled_form(colleague))]
    assert sorted(statuses) == [200, 302]
    late = (page, colleague)[statuses.index(200)]
    tap(late, "Save the correction", "button")
    assert "somebody changed this" in late.get_by_role("alert").inner_text()
    tap(late, "Save the correction", "button")
    assert "(seized)" in late.inner_text("h1")
    assert "Severity: Degraded" in late.inner_text("main")

    tap(late, "Void")
    late.get_by_label("Reason").fill("Wrong machine")
    first, second = send_at_once(filled_form(late), filled_form(late))
    assert first[:2] == second[:2] == (302, first[1])
    find(late, "T7")
    assert late.inner_text("main").count(": Wrong machine") == 1


@pytest.mark.parametrize(("serial", "arrives"), [("P8", False), ("P9", True)])
def test_back_after_a_network_cut_keeps_what_was_typed_and_it_is_recorded_once(server, page, serial, arrives):
    find(page, serial)
    tap(page, "Repair or overhaul")
    page.get_by_label("Overhauled").tap()
    page.get_by_text("More details").tap()
    page.get_by_label("Note").fill("New bearings")

    def cut(route):
        if arrives:
            route.fetch(max_redirects=0)
        route.abort("internetdisconnected")

    page.route("**/repair/*", cut, times=1)
    with page.expect_event("load", lambda _: page.url.startswith("chrome-error:")):
        page.get_by_role("button", name="Record").tap()
    page.go_back()
    if arrives:
        page.go_back()
        assert "got no reply" in text_of(page, "#unanswered")
        tap(page, "Open it as you typed it")
    assert "Not saved" in text_of(page, "#unanswered")
    assert page.get_by_label("Note").input_value() == "New bearings"
    assert len(repairers(server, serial)) == arrives
    tap(page, "Record", "button")
    assert (page.inner_text("h1"), len(repairers(server, serial))) == ("Recorded", 1)
    page.go_back()
    page.wait_for_load_state()
    assert page.locator("#unanswered").count() == 0


def test_next_page_of_a_round_records_what_was_typed(page):
    for link in ("Search", "Meter round", "Mill"):
        tap(page, link)
    page.get_by_label("V1 meter").fill("12")
    tap(page, "Next page", "button")
    tap(page, "See what was recorded")
    assert "12 km on V1" in page.inner_text("main")


def test_photos_go_with_a_failure_and_no_refusal_loses_it(page):
    find(page, f"{LONG}98")
    tap(page, "Log failure")
    record_with_photos(page)
    page.unroute("**/ahead/")
    fits(page)


def test_every_other_page_fits_the_phone(page):
    journeys = [
        ("", "Meter round"),
        ("", "Print labels"),
        ("", "Change password"),
        (LONG, LONG, "slot 1 ", "Move it", "T5"),
        (LONG, LONG, "Log failure"),
        (f"{LONG}99", "Planned replacement"),
        ("P5", "Take it off"),
        ("P4", "Shop finding"),
        ("P4", "Repair or overhaul"),
        ("T5", "Read meters"),
        ("T5", "Fitted:", "Correct"),
        ("P4", "Taken off:", "Wrong part?", "It was on another asset"),
    ]
    for query, *links in journeys:
        find(page, query)
        for link in links:
            tap(page, link)
    page.get_by_role("button", name="Log out").tap()
    page.wait_for_url("**/login/**")
    log_in(page, "tess")
