"""What only a browser shows of the admin's forms."""

import pytest

from tests.fleet.log import EXAMPLE
from tests.system import follow, new_system, shows_picture, signed_in, text_of


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    with new_system(tmp_path_factory.mktemp("desk")) as system:
        system.run("import", EXAMPLE / "events.csv")
        with system.serving() as server, signed_in(server) as page:
            yield system, page, lambda path: page.goto(f"{server.address.rstrip('/')}/admin/{path}")


def test_an_analysis_outlasts_the_renaming_of_its_mode(desk):
    _, page, visit = desk
    visit("analyses/analysis/add/?type=1&method=kaplan-meier")
    page.get_by_label("Failure mode").select_option("leak")
    page.get_by_label("Ages", exact=True).fill("3,930")
    follow(page.get_by_text("Save and run"))
    assert shows_picture(page, "#chart-survival")
    result = page.url
    visit("records/componenttype/1/change/")
    page.locator("input[value=leak]").fill("seepage")
    follow(page.locator("[name=_save]"))
    page.goto(result)
    assert text_of(page, "#title") == "pump, mode leak: Survival curve"
    follow(page.get_by_role("link", name="Change options"))
    shown = [page.get_by_label(label, exact=True).input_value() for label in ("Failure mode", "Ages")]
    assert shown == ["seepage", "3930"]
    page.goto(result)
    follow(page.get_by_role("button", name="Run again"))
    assert text_of(page, "#verdict")
    assert text_of(page, "#title") == "pump, mode seepage: Survival curve"


def test_reloading_a_new_tokens_page_makes_no_second_token(desk):
    system, page, visit = desk
    visit("api/token/add/")
    page.fill("[name=name]", "BI")
    follow(page.locator("[name=_save]"))
    assert text_of(page, "#secret").startswith("flt_")
    page.reload()
    assert system.sql("SELECT count(*) FROM api_token WHERE name = 'BI'") == [(1,)]


def test_the_schedule_form_shows_an_error_in_a_field_that_it_had_hidden(desk):
    _, page, visit = desk
    visit("reports/schedule/add/")
    page.fill("[name=name]", "Fleet")
    page.fill("[name=day]", "40")
    page.select_option("[name=frequency]", "week")
    page.locator("[name=day]").wait_for(state="hidden")
    follow(page.locator("[name=_save]"))
    page.locator("[name=weekday]").wait_for()
    assert page.get_by_text("Give a day from 1 to 31").is_visible()


def test_a_finding_is_answered_and_two_parts_are_merged(desk):
    system, page, visit = desk
    text = "serial,type,asset,installed,removed,reason\nF-1,fan,T1,2024-01-01,2024-01-11,transfer\n"
    (system.folder / "fans.csv").write_text(text + "F1,fan,T2,2024-01-21,2024-02-01,failure\n")
    system.run("import", "fans.csv")
    visit("data-quality/")
    follow(page.get_by_role("link", name="Merge them"))
    page.get_by_label("F-1: it takes over").check()
    page.get_by_label("How do you know").fill("One plate")
    follow(page.get_by_role("button", name="Merge"))
    assert "21 days" in text_of(page, "#content")
    visit("data-quality/")
    follow(page.get_by_role("link", name="Mark as true or unknowable"))
    page.get_by_label("Cannot be found out").check()
    page.get_by_label("How do you know").fill("Scrapped")
    follow(page.get_by_role("button", name="Save the answer"))
    assert page.locator(".fl-badge.fl-stale").count() == 0
    assert system.sql("SELECT reason FROM records_review") == [("Scrapped",)]
