import json
from datetime import date

import pytest

from analytics import AnalysisError
from analytics.registry import METHODS
from fleet.analyses.computing import analyse, gather
from fleet.analyses.execution import execute
from fleet.analyses.models import Analysis
from fleet.analyses.renames import in_todays_names
from fleet.config.cli import main
from fleet.records.models import ComponentType, Gap, Site
from tests.fleet.api.clients import client_of
from tests.fleet.log import codes


def judge(selection, **options):
    """Day 182 is 1 July."""
    method, options = METHODS["before-after"], {"change": "2024-07-01", **options}
    return analyse(method, selection, gather(method, selection, "", options), options).summary


def serve(log, serial, site, days, mode="Leak"):
    log.install(0, serial, f"T{serial}", site=site)
    for when in days:
        log.fail(when, serial, mode=mode).repair(when, serial)
    return log


def test_a_gap_in_the_records_is_no_saving_and_the_type_gives_the_cost(log):
    serve(log, "A", "North", [*range(1, 182, 2), *range(275, 364, 2)]).load()
    ComponentType.objects.update(failure_cost=100)
    unmarked = judge(log.selection(364))
    assert unmarked["money_saved"] == pytest.approx(100 * unmarked["failures_saved"])
    assert unmarked["ratio"] < 0.7
    Gap.objects.create(first_day=date(2024, 7, 1), last_day=date(2024, 9, 30))
    assert judge(log.selection(364))["ratio"] == pytest.approx(1, 0.01)


def test_a_part_is_treated_only_while_it_is_at_the_treated_site(log):
    serve(log, "A", "North", range(5, 360, 10))
    serve(log, "B", "South", range(5, 360, 10))
    serve(log, "C", "North", range(5, 360, 10)).remove(250, "C", "transfer").install(250, "C", "T9", site="South")
    found = judge(log.selection(360), treated=["site=north"])
    assert (found["failures_before"], found["failures_after"]) == (18 + 18, 18 + 7)
    alone = judge(log.selection(360, where=["site=north"]))
    assert (alone["failures_before"], alone["failures_after"]) == (18 + 18, 18 + 7)


def test_the_change_is_at_the_sites_midnight_whatever_the_clocks_did_since(log):
    log.install(0, "A", site="North").load()
    Site.objects.update(time_zone="Europe/Oslo")
    for moment in ("2024-03-01T12:00+01:00", "2024-06-30T23:30+02:00", "2024-07-01T00:30+02:00"):
        log.fail(moment, "A").repair(moment, "A")
    found = judge(log.selection(360))
    assert (found["failures_before"], found["failures_after"]) == (2, 1)
    with pytest.raises(AnalysisError, match="leave end empty"):
        judge(log.selection(360), end="2024-12-01")


@pytest.mark.parametrize(("hours", "warned"), [(6, ["other_by_meter"]), (18, [])])
def test_a_fall_that_comes_of_running_less_is_questioned(log, hours, warned):
    """A third as many failures a day, after 18 hours a day."""
    serve(log, "A", "North", [*range(1, 182, 2), *range(185, 364, 6)])
    log.read(0, 0, "TA").read(182, 18 * 182, "TA").read(364, (18 + hours) * 182, "TA")
    method, options, selection = METHODS["before-after"], {"change": "2024-07-01"}, log.selection(364)
    result = analyse(method, selection, gather(method, selection, "", options), options)
    assert (result.summary["outcome"], codes(result)) == ("better", warned)
    assert judge(log.selection(364, scale="hours"))["ratio"] == pytest.approx(6 / hours, 0.02)


@pytest.mark.parametrize("header", ["date,exposure,failures", "Month,Operating hours,Breakdowns"])
def test_monthly_totals_are_refused_with_what_is_needed(tmp_path, capsys, header):
    (path := tmp_path / "totals.csv").write_text(f"{header}\n2024-01,900,10\n2024-02,880,4\n")
    assert main(["analyse", "before-after", "--file", str(path), "--change", "2024-02-01"]) == 1
    said = capsys.readouterr().err
    assert "a start_date and an end_date" in said
    assert "Totals by month have no ages: give them to the method changes" in said


def test_the_api_gives_the_same_answer(log, queue, admin_user, settings, tmp_path):
    serve(log, "A", "North", [*range(1, 182, 2), *range(185, 364, 6)])
    serve(log, "B", "South", range(1, 364, 2)).load()
    settings.HOME, api = tmp_path, client_of(admin_user)
    options = {"change": "2024-07-01", "treated": ["site=North"], "failure_cost": 10}
    asked = {"component_type": ComponentType.objects.get().pk, "method": "before-after", "options": options}
    run = api.post("/api/v1/runs", asked | {"as_of": "2024-12-30T00:00Z"}, "application/json").json()["id"]
    execute(run)
    found = api.get(f"/api/v1/runs/{run}").json()["result"]["summary"]
    assert (found["outcome"], found["failures_after"]) == ("better", 30)
    assert [found["ratio"], found["money_saved"]] == pytest.approx([30 / 91, 610], 0.01)


def test_saved_treated_units_follow_a_rename(log):
    serve(log, "A", "North", []).load()
    options = {"change": "2024-07-01", "treated": ["site=North"]}
    saved = Analysis.objects.create(type=ComponentType.objects.get(), method="before-after", options=options)
    site = Site.objects.get()
    site.name = "Upper"
    site.save()
    assert in_todays_names(saved).options["treated"] == ["site=Upper"]


def test_the_command_reads_a_file_and_adds_up_its_treated_flags(tmp_path, capsys):
    rows = [
        f"{site}{day},{site},{days},1,2024-01-01,{date.fromordinal(date(2024, 1, 1).toordinal() + days)}"
        for site in ("North", "South", "West")
        for day, days in enumerate(range(10, 360, 20))
    ]
    (path := tmp_path / "lives.csv").write_text("\n".join(["serial,site,time,event,start_date,end_date", *rows]))
    treated = ["--treated", "site=North", "--treated", "site=West"]
    main(["analyse", "before-after", "--file", str(path), "--change", "2024-07-01", *treated, "--format", "json"])
    printed = capsys.readouterr()
    assert "Every column was read" in printed.err
    found = json.loads(printed.out)["summary"]
    assert (found["failures_before"], found["failures_after"]) == (18, 18)
