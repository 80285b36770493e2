import csv
import io
import json
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from fleet.config.cli import main
from tests.analytics.reference import FOLDER
from tests.fleet.log import EXAMPLE

PUMPS = ("--type", "pump", "--as-of", "2024-04-10")
SHOCKS = ("--file", FOLDER / "shock_absorbers.csv")


@pytest.fixture
def fleetlife(capsys):
    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as usage:
            status = usage.code
        return status, *capsys.readouterr()

    return run


def test_results_go_to_standard_output_and_warnings_to_standard_error(fleetlife, db):
    assert fleetlife("import", EXAMPLE / "events.csv")[0] == 0
    status, out, err = fleetlife("lifetimes", *PUMPS, "--where", "maker=Borg")
    assert [(row["serial"], row["time"]) for row in csv.DictReader(io.StringIO(out))] == [("P2", "70"), ("P6", "30")]
    assert (status, err) == (0, "Warning: Left out P4/1: its age on arrival is unknown.\n")


def test_an_invalid_row_is_status_1_unless_it_may_be_skipped(fleetlife, log):
    path = log.install(0, "P").fail(-1, "P").file()
    status, out, err = fleetlife("import", path)
    assert (status, out, "file1.csv, line 3: " in err, "Nothing was imported" in err) == (1, "", True, True)
    status, out, err = fleetlife("import", path, "--skip-invalid")
    assert (status, "1 row added, 0 unchanged, 1 rejected" in out, "line 3" in err) == (0, True, True)


def test_the_three_formats_of_a_result(fleetlife, example):
    asked = ("analyse", "kaplan-meier", *PUMPS, "--at", "10,25")
    result = json.loads(fleetlife(*asked, "--format", "json")[1])
    assert list(result) == ["method", "options", "verdict", "summary", "tables", "warnings"]
    assert [row["survival"] for row in csv.DictReader(io.StringIO(fleetlife(*asked, "--format", "csv")[1]))] == [
        "1",
        "0.8",
    ]
    assert fleetlife(*asked)[1].startswith(result["verdict"])


def test_a_file_is_analysed_with_no_database(fleetlife):
    # Without the db fixture, any query would fail the test.
    (shape, _) = json.loads(fleetlife("analyse", "fit", *SHOCKS, "--format", "json")[1])["tables"]["parameters"]
    assert shape["estimate"] == pytest.approx(3.160470315)


def test_a_files_headings_may_be_in_any_case_and_its_faults_are_named_by_line(fleetlife, tmp_path):
    (path := tmp_path / "lives.csv").write_text("Time;Event;Maker\n1,5;1;[red]A\n2;0;B\n")
    assert "[red]A" in fleetlife("analyse", "kaplan-meier", "--file", path, "--by", "Maker")[1]
    path.write_text("time,event\n\n1,1\n-2,0\n")
    assert "time is negative in line 4" in fleetlife("analyse", "kaplan-meier", "--file", path)[2]


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (("import", "absent.csv"), 1, "absent.csv"),
        (("lifetimes", "--type", "fan"), 1, "no component type 'fan'"),
        (("analyse", "fit", *PUMPS, "--mode", "noise"), 1, "[no_failures]"),
        (("analyse", "trend", *SHOCKS), 1, "no column is named unit"),
        ((), 2, "required"),
        (("import", "x.csv", "--timezone", "Mars"), 2, "not a time zone"),
        (("import", "x.csv", "--map", "asset"), 2, "FIELD="),
        (("lifetimes", "--type", "pump", "--as-of", "10/04/2024"), 2, "ISO 8601"),
        (("analyse", "guess", *PUMPS), 2, "invalid choice"),
        (("analyse", "cox", *PUMPS), 2, "--covariates"),
        (("analyse", "fit", *PUMPS, "--confidence", "95"), 2, "less than 1"),
        (("analyse", "fit", *SHOCKS, "--mode", "M1"), 2, "do not go with --file"),
    ],
)
def test_exit_statuses(fleetlife, example, arguments, status, cause):
    got, out, err = fleetlife(*arguments)
    assert (got, out, cause in err) == (status, "", True), err


def test_a_port_in_use_is_a_clear_error(fleetlife, db):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, _, err = fleetlife("serve", "--port", taken.getsockname()[1])
    assert (status, "Choose another with --port" in err) == (1, True)


def test_the_manuals_walk_through_works_as_written(fleetlife, db, tmp_path, monkeypatch):
    docs = Path(__file__).parents[3] / "docs"
    shutil.copytree(docs / "examples", tmp_path / "docs" / "examples")
    monkeypatch.chdir(tmp_path)
    text = (docs / "importing.md").read_text().replace("\\\n", "")
    trial, valid, mended, analysis = (
        shlex.split(line)[1:] for line in text.splitlines() if line.startswith("fleetlife ")
    )
    status, _, err = fleetlife(*trial)
    assert (status, "line 11: date" in err, "unknown age" in err) == (1, True, True)
    assert "7 rows added, 0 unchanged, 1 skipped, 1 rejected. Columns not used: Planner" in fleetlife(*valid)[1]
    rejects = tmp_path / "work-orders.rejects.csv"
    rejects.write_bytes(rejects.read_bytes().replace(b"31.09", b"30.09"))
    undo = fleetlife(*mended)[1].split()[-3:]
    summary = json.loads(fleetlife(*analysis, "--format", "json")[1])["summary"]
    assert (summary["units"], summary["failures"]) == (8, 4)
    assert "is undone" in fleetlife(*undo)[1]


def test_getting_started_says_what_the_commands_say(fleetlife, db, monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[3])
    text = Path("docs/getting-started.md").read_text().replace("\\\n", "")
    steps = re.findall(r"^fleetlife (.+)\n```\n\n> (.+)", text, re.MULTILINE)
    assert len(steps) == 4
    for command, quoted in steps:
        status, out, _ = fleetlife(*shlex.split(command))
        assert (status, quoted in " ".join(out.split())) == (0, True), out


def test_starting_loads_neither_scipy_nor_matplotlib(tmp_path):
    script = (
        "import sys, fleet.config.cli; from fleet.config.startup import start_django; start_django(migrate=False); "
        "print({'scipy', 'matplotlib'} & set(sys.modules))"
    )
    environment = os.environ | {"FLEETLIFE_HOME": str(tmp_path), "DATABASE_URL": ""}
    assert subprocess.check_output([sys.executable, "-c", script], env=environment, text=True).strip() == "set()"
