"""Two people at their screens, and requests that arrive at the same instant."""

import http.client
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier
from types import SimpleNamespace
from urllib.parse import urlencode, urlsplit

import pytest

from tests.fleet.log import Log
from tests.fleet.tabs import Forms
from tests.system import follow, new_system, signed_in, text_of

PASSWORD = "torque wrench 42"
FURNISH = f"""
for name in ("anna", "ben"):
    User.objects.create_superuser(name, password="{PASSWORD}")
Asset.objects.filter(tag="T1").update(site=Site.objects.create(name="Ålesund", time_zone="Europe/Oslo"))
"""


def log_in(page, name):
    page.fill("[name=username]", name)
    page.fill("[name=password]", PASSWORD)
    follow(page.locator("[type=submit]"))


def save(page):
    follow(page.locator("[name=_save]"))


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    log = Log(folder := tmp_path_factory.mktemp("two people"))
    log.install(0, "Ölpumpe").fail(1, "Ölpumpe", mode="leak").repair(2, "Ölpumpe")
    log.install(0, "F1", "T2", type="fan").read(0, 0).fail(1, "F1", mode="imbalance").repair(2, "F1")
    with new_system(folder) as system:
        system.run("import", log.file())
        system.run("manage", "shell", "-v", "0", "-c", FURNISH)
        with system.serving() as server, signed_in(server, "anna", PASSWORD) as anna:
            (ben := anna.context.browser.new_context().new_page()).goto(server.address)
            log_in(ben, "ben")
            yield SimpleNamespace(anna=anna, ben=ben, address=server.address, sql=system.sql)


def test_a_stale_form_shows_both_versions_and_reverts_nothing(plant):
    anna, ben = plant.anna, plant.ben
    ((pk,),) = plant.sql(
        "SELECT i.id FROM records_installation i JOIN records_asset a ON a.id = asset_id AND tag = 'T2'"
    )
    for page, reference in ((anna, "WO-1"), (ben, "WO-2")):
        page.goto(f"{plant.address}admin/records/installation/{pk}/change/")
        page.fill("[name=reference]", reference)
        page.fill("[name=change_reason]", "From the sheet")
    ben.fill("[name=removed_at_0]", "2024-06-01")
    ben.fill("[name=removed_at_1]", "08:00")
    ben.select_option("[name=removal_reason]", "failure")
    save(ben)
    anna.fill("[name=note]", "Shimmed")
    save(anna)
    assert all(each in text_of(anna, "#meanwhile") for each in ("Changed by ben", "WO-1", "WO-2", "2024-06-01 08:00"))
    anna.get_by_label("Use yours").check()
    save(anna)
    stored = plant.sql(f"SELECT reference, note, removal_reason FROM records_installation WHERE id = {pk}")
    assert stored == [("WO-1", "Shimmed", "failure")]


def test_a_new_failure_follows_its_part_outlasts_the_login_and_is_stored_once(plant):
    page = plant.anna
    page.goto(f"{plant.address}admin/records/failure/add/")
    page.locator(".field-installation .select2-selection").click()
    page.keyboard.type("ölpumpe")
    page.locator(".select2-results__option", has_text="Ölpumpe").click()
    page.get_by_text("Times are in Europe/Oslo.").first.wait_for()
    assert page.locator("[name=mode] option").all_inner_texts()[1:] == ["leak"]
    page.select_option("[name=mode]", label="leak")
    page.fill("[name=time_0]", "2024-01-02")
    page.fill("[name=time_1]", "01:05")
    page.fill("[name=note]", "Oil on the floor")
    page.context.clear_cookies(name="sessionid")
    save(page)
    assert "Nothing was saved" in text_of(page, "body")
    log_in(page, "anna")
    assert page.input_value("[name=note]") == "Oil on the floor"
    assert "already on record" in text_of(page, "#questions")
    page.get_by_label("This is right").check()
    with page.expect_navigation():
        # The first click reaches the server, but the browser shows only the answer to the second.
        page.evaluate("fetch('', {method: 'POST', body: new FormData(failure_form), redirect: 'manual'}).then(() => 0)")
        page.locator("[name=_save]").click()
    assert "2024-01-02 01:05 CET” was added" in text_of(page, "body")
    assert plant.sql("SELECT count(*) FROM records_failure WHERE note = 'Oil on the floor'") == [(1,)]


def test_an_entry_in_the_logbook_outlasts_the_login(plant):
    page = plant.ben
    ((pk,),) = plant.sql("SELECT id FROM records_installation WHERE removed_at IS NULL ORDER BY id LIMIT 1")
    page.goto(f"{plant.address}log/installations/{pk}/failure/")
    for choice in ("Other, or not sure", "Left as it is"):
        page.get_by_label(choice).check()
    page.context.clear_cookies(name="sessionid")
    follow(page.get_by_role("button", name="Record", exact=True))
    log_in(page, "ben")
    assert "Nothing was saved" in text_of(page, "main")
    assert page.get_by_label("Left as it is").is_checked()


def test_reloading_the_page_of_a_new_token_makes_no_second(plant):
    page = plant.ben
    page.goto(f"{plant.address}admin/api/token/add/")
    page.fill("[name=name]", "BI")
    save(page)
    secret = text_of(page, "#secret")
    page.reload()
    assert (text_of(page, "#secret"), plant.sql("SELECT count(*) FROM api_token")) == (secret, [(1,)])


def opened(page, address, **answers):
    """A request that sends the form at this address, as that page's user."""
    values = next(values for action, values in Forms(page.request.get(address).text()).forms if not action)
    cookies = "; ".join(f"{cookie['name']}={cookie['value']}" for cookie in page.context.cookies())
    headers = {"Cookie": cookies, "Content-Type": "application/x-www-form-urlencoded"}
    return urlsplit(address), urlencode(values | answers, doseq=True), headers


def at_once(requests):
    """The status and the redirect of each."""
    barrier = Barrier(len(requests))

    def send(address, body, headers):
        connection = http.client.HTTPConnection(address.netloc, timeout=120)
        connection.connect()
        barrier.wait()
        connection.request("POST", f"{address.path}?{address.query}", body, headers)
        answer = connection.getresponse()
        connection.close()
        return answer.status, answer.getheader("Location")

    with ThreadPoolExecutor(len(requests)) as pool:
        return list(pool.map(send, *zip(*requests, strict=True)))


def test_one_form_sent_four_times_at_once_is_saved_once(plant):
    ((asset,),) = plant.sql("SELECT asset_id FROM records_meterreading")
    reading = {"asset": asset, "meter": "hours", "value": 5, "time_0": "2024-02-01", "time_1": "10:00"}
    for route, answers, count in (("reports/schedule", {"name": "Weekly"}, 1), ("records/meterreading", reading, 2)):
        answered = at_once([opened(plant.anna, f"{plant.address}admin/{route}/add/", **answers)] * 4)
        assert (len(set(answered)), answered[0][0]) == (1, 302)
        assert plant.sql(f"SELECT count(*) FROM {route.replace('/', '_')}") == [(count,)]


def test_of_two_saves_at_once_one_is_stored_and_the_other_is_shown_it(plant):
    for route, table, column in (
        ("records/asset", "records_asset", "description"),
        ("auth/user", "auth_user", "last_name"),
    ):
        ((pk,),) = plant.sql(f"SELECT min(id) FROM {table}")
        address = f"{plant.address}admin/{route}/{pk}/change/"
        answered = at_once([opened(getattr(plant, name), address, **{column: name}) for name in ("anna", "ben")])
        statuses = dict(zip((status for status, _ in answered), ("anna", "ben"), strict=True))
        assert sorted(statuses) == [200, 302]
        assert plant.sql(f"SELECT {column} FROM {table} WHERE id = {pk}") == [(statuses[302],)]
