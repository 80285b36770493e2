"""The GPUs of the Titan supercomputer (Ostrouchov et al., SC20). Counts are theirs; estimates are from R survival."""

import io
import json

import pandas as pd
import pytest

from tests.analytics.decisions.story import conflicts
from tests.system import follow, new_system, shows_picture, signed_in, text_of

END = "2019-08-01T20:07:33-04:00"
GPUS = ("--type", "GPU", "--scale", "days", "--as-of", END)
LOCATION = "col,row,cage,slot,node"
HAZARD_RATIOS = {"cage[1]": "6.105", "cage[2]": "22.51", "node[2]": "0.349"}


@pytest.fixture(scope="module")
def titan(tmp_path_factory, field):
    with new_system(tmp_path_factory.mktemp("titan")) as system:
        system.load = ("import", field / "titan" / "installations.csv", "--timezone", "America/New_York")
        assert "36,183 rows added, 0 unchanged, 0 rejected" in system.run(*system.load)
        yield system


def old_batch(titan, method, table, *options):
    result = json.loads(titan.run("analyse", method, *GPUS, "--where", "batch=old", "--format", "json", *options))
    assert (result["summary"]["units"], result["summary"]["failures"]) == (18_837, 5_027)
    return result["tables"][table]


def test_a_second_import_changes_nothing(titan):
    assert "0 rows added, 36,183 unchanged" in titan.run(*titan.load)


def test_lifetimes(titan):
    rows = pd.read_csv(io.StringIO(titan.run("lifetimes", *GPUS)))
    assert (len(rows), rows["event"].sum()) == (30_207, 5_089)
    assert rows["time"].sum() == pytest.approx(36_823_888.6, abs=0.2)


def test_kaplan_meier(titan):
    rows = old_batch(titan, "kaplan-meier", "at", "--at", "1095,1825")
    assert [round(row["survival"], 6) for row in rows] == [0.876597, 0.676837]


def test_weibull(titan):
    rows = old_batch(titan, "fit", "parameters", "--distribution", "weibull")
    assert {row["term"]: f"{row['estimate']:.6g}" for row in rows} == {"shape": "2.63812", "scale": "2596.13"}


def test_cox(titan):
    rows = old_batch(titan, "cox", "parameters", "--covariates", LOCATION, "--factors", LOCATION)
    assert {row["term"]: f"{row['hazard_ratio']:.4g}" for row in rows if row["term"] in HAZARD_RATIOS} == HAZARD_RATIOS


def test_back_test_of_the_single_curve(titan):
    """The counts are from the file. The expected failures follow from R's Weibull, at each GPU's age."""
    chosen = ("--type", "GPU", "--scale", "days", "--where", "batch=old", "--as-of", "2017-01-01T00:00-05:00")
    result = json.loads(
        titan.run(
            "analyse",
            "forecast",
            *chosen,
            "--months",
            "6",
            "--backtest",
            "--distribution",
            "weibull",
            "--format",
            "json",
        )
    )
    summary, months = result["summary"], pd.DataFrame(result["tables"]["months"])
    assert (summary["in_service"], summary["failures"]) == (13_905, 2_074)
    assert months["expected_present"].sum() == pytest.approx(2178.7, abs=0.1)
    assert (months["observed_present"].sum(), summary["observed"], summary["within_limits"]) == (766, 767, False)
    assert {"poor_fit", "extrapolated", "left_service"} <= {caution["code"] for caution in result["warnings"]}


def test_the_default_forecast_holds_and_agrees_with_the_advice(titan):
    def analyse(method, *options):
        return titan.analyse(method, "--type", "GPU", "--scale", "days", "--as-of", "2017-01-01T00:00-05:00", *options)

    forecast = analyse("forecast", "--months", "6", "--backtest")
    assert (forecast["summary"]["observed"], forecast["summary"]["within_limits"]) == (769, True)
    assert conflicts(analyse("assess"), analyse("replacement", "--reliability", "0.9"), forecast) == []


def test_cox_from_the_admin(titan):
    with titan.serving() as server, signed_in(server) as page:
        follow(page.get_by_role("link", name="GPU", exact=True).first)
        follow(page.get_by_role("link", name="Ask a question"))
        follow(page.get_by_role("link", name="Which attributes shorten life?").first)
        page.get_by_label("As of").fill(END)
        page.get_by_label("Only batch").select_option(label="old")
        for group in ("covariates", "factors"):
            for name in LOCATION.split(","):
                page.check(f"[name=option_{group}][value={name}]")
        follow(page.get_by_role("button", name="Save and run"))
        assert "22.5" in text_of(page, "#verdict")
        assert shows_picture(page, "#chart-forest")
        headings, *rows = (line.split("\t") for line in text_of(page, "#table-parameters").splitlines())
        shown = {row[0]: row[headings.index("Hazard ratio")] for row in rows if row[0] in HAZARD_RATIOS}
        assert shown == HAZARD_RATIOS
        page.screenshot(path=titan.folder / "cox.png", full_page=True)
