"""Other people's exports, imported with mapping options alone, and published tables analysed as they are."""

import io
import re
import subprocess

import pandas as pd
import pytest

from tests.analytics.decisions.story import advice, conflicts
from tests.system import System, new_system


@pytest.fixture
def system(tmp_path):
    with new_system(tmp_path) as made:
        yield made


def flags(flag, **pairs):
    return [each for name, value in pairs.items() for each in (f"--{flag}", f"{name}={value}")]


def counts(output):
    """For each file: rows added, unchanged and rejected."""
    found = re.findall(r"([\d,]+) rows? added, ([\d,]+) unchanged, ([\d,]+) rejected", output)
    return [tuple(int(count.replace(",", "")) for count in file) for file in found]


def trend(system, kind, as_of):
    """The failures tested, and those listed as coming before their asset's clock ran."""
    result = system.analyse("trend", "--type", kind, "--unit", "asset", "--as-of", as_of)
    (left_out,) = (each["message"] for each in result["warnings"] if each["code"] == "left_out")
    assert result["tables"]["tests"][0]["p"] is not None
    return result["summary"]["failures"] + int(re.search(r"with ([\d,]+) failure", left_out)[1].replace(",", ""))


def losses(system, kind, as_of):
    """The figures of a log that has no repair data, which must give no repair time."""
    result = system.analyse("fleet-figures", "--type", kind, "--period", "year", "--as-of", as_of)
    assert {result["summary"][name] for name in ("mttr", "repair_hours_median", "downtime_hours", "availability")} == {
        None
    }
    return result


def test_excavators(system, field):
    options = flags("map", date="BscStartDate", note="OriginalShorttext") + flags(
        "set", event="failure", type="excavator"
    )
    said = system.run(
        "import", field / "excavators" / "excavators-cleaned.csv", *options, "--skip-invalid", "--rejects", "."
    )
    assert counts(said) == [(5484, 0, 1)]
    assert pd.read_csv(system.folder / "excavators-cleaned.rejects.csv")["rejected_line"].tolist() == [3454]
    assert trend(system, "excavator", "2013-01-01") == 5484
    orders = pd.read_csv(field / "excavators" / "excavators-cleaned.csv", encoding="latin-1", on_bad_lines="skip").drop(
        3452
    )
    costs = orders["Cost"].astype(float).groupby(orders["Asset"]).sum().sort_values(ascending=False)
    assets = losses(system, "excavator", "2013-01-01")["tables"]["assets"]
    assert [(row["asset"], row["cost"]) for row in assets] == [
        (tag, pytest.approx(cost)) for tag, cost in costs.items()
    ]
    assert conflicts(*advice(system, "--type", "excavator", "--unit", "asset", "--as-of", "2013-01-01")) == []


def test_cluster(system, field):
    options = flags("map", asset="Hardware Identifier", mode="What Failed") + flags("set", event="failure", type="node")
    assert counts(system.run("import", field / "cluster_hardware_log" / "PNNL2007.csv", *options)) == [(6035, 0, 0)]
    assert trend(system, "node", "2008-08-01") == 6035
    figures = losses(system, "node", "2008-08-01")
    nodes = pd.read_csv(field / "cluster_hardware_log" / "PNNL2007.csv", encoding="latin-1")
    times = pd.to_datetime(nodes["Date"], format="mixed").groupby(
        nodes["Hardware Identifier"].str.casefold().str.split().str.join(" ")
    )
    since_first = (pd.Timestamp("2008-08-01") - times.min()).sum() / pd.Timedelta(days=1)
    assert figures["summary"]["exposure"] == pytest.approx(since_first)
    assert figures["summary"]["failures"] == (times.rank(method="min") > 1).sum()
    results = advice(system, "--type", "node", "--unit", "asset", "--as-of", "2008-08-01")
    assert conflicts(*results) == []
    (memory,) = (row for row in results[0]["tables"]["modes"] if row["mode"] == "DIMM")
    assert (memory["shape"] < 1, memory["finding"]) == (True, "rises with age, but not steadily")


def test_wind_turbines(system, field):
    options = flags("map", asset="Turbine_ID", mode="Component") + flags("set", event="failure", type="turbine")
    said = system.run("import", *sorted((field / "wind_turbines").iterdir()), *options)
    assert counts(said) == [(16, 0, 0), (12, 0, 0), (0, 23, 0)]
    assert trend(system, "turbine", "2018-01-01") == 28
    assert conflicts(*advice(system, "--type", "turbine", "--unit", "asset", "--as-of", "2018-01-01")) == []


@pytest.mark.parametrize("failures_first", [True, False])
def test_simulated_machines(system, field, failures_first):
    folder, machine = field / "machines_simulated", flags("map", asset="machineID")
    imports = [
        (761, "PdM_failures.csv", *flags("map", type="failure"), *flags("set", event="failure")),
        (3286, "PdM_maint.csv", *flags("map", type="comp"), *flags("set", event="replace", reason="preventive")),
    ]
    for rows, name, *options in [*imports[:: 1 if failures_first else -1], (100, "PdM_machines.csv")]:
        assert counts(system.run("import", folder / name, *machine, *options)) == [(rows, 0, 0)]
    tables = (system.run("sequences", "--type", f"comp{number}", "--as-of", "2021-01-02") for number in range(1, 5))
    assert sum(pd.read_csv(io.StringIO(table))["event"].sum() for table in tables) == 761
    curves = system.run("analyse", "kaplan-meier", "--type", "comp1", "--as-of", "2021-01-02", "--by", "asset_model")
    assert "model4" in curves
    if failures_first:
        for number in range(1, 5):
            assert conflicts(*advice(system, "--type", f"comp{number}", "--as-of", "2021-01-02")) == []


def test_the_authors_titan_file_has_its_faults_named(system, field):
    options = flags("map", serial="SN", asset="location", installed="insert", removed="remove")
    options += flags("set", type="GPU", position="node", reason="transfer")
    options += ["--ignore", "duration", "--ignore", "out", "--ignore", "event", "--timezone", "America/New_York"]
    path = field / "titan" / "gc_full.csv"
    arguments = [system.command, "import", path, *options, "--dry-run", "--rejects", "."]
    assert subprocess.run(arguments, env=system.env, cwd=system.folder, capture_output=True).returncode == 1
    rejects = pd.read_csv(system.folder / "gc_full.rejects.csv")
    event_only = rejects["insert"].isna()
    print(
        rejects.groupby([event_only, rejects["rejected_because"].str.extract("(two \\w+)")[0].fillna("other")]).size()
    )
    # Those that precede their part's first installation are named for overlapping another part instead.
    assert rejects.loc[event_only, "rejected_because"].str.contains("installed is empty|at once").sum() == 1158
    assert rejects.loc[~event_only, "rejected_because"].str.contains("at once").sum() == 20


@pytest.mark.parametrize(
    ("name", "method", "shape"),
    [("bearingcage", "fit", 2.0353), ("valveseat", "nhpp", 1.3996), ("halfbeak", "nhpp", 2.76)],
)
def test_published_tables(tmp_path, field, name, method, shape):
    system = System(tmp_path)
    result = system.analyse(method, "--file", field / "meeker_escobar" / f"{name}.csv")
    (found,) = (row["estimate"] for row in result["tables"]["parameters"] if row["term"] == "shape")
    assert round(found, len(str(shape)) - 2) == shape
    assert not (tmp_path / "home").exists()
