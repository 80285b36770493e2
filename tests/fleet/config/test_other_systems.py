"""What Windows and macOS do differently, as far as it can be shown on any system."""

import csv
import errno
import os
import shutil
import socket
import sys
from pathlib import Path

import pytest

from fleet.config import cli, ports
from fleet.config.commands.paths import files_named, typed_path
from fleet.config.zones import zone_name
from fleet.importing.models import Mapping, Upload
from fleet.records.models import Installation
from tests.analytics.reference import FOLDER
from tests.fleet.log import EXAMPLE


def touched(folder, *names):
    folder.mkdir(exist_ok=True)
    for name in names:
        (folder / name).touch()
    return folder


def test_import_expands_a_pattern_that_the_shell_did_not(db, tmp_path, capsys):
    folder = touched(tmp_path / "Export [2024]", "~$a.csv", "._a.csv", "notes.txt")
    for name in "ba":
        (folder / f"{name}.csv").write_text(f"date,event,asset,type,serial\n2024-01-01,install,{name},pump,{name}\n")
    assert cli.main(["import", str(folder / "*.csv")]) == 0
    assert [line[:5] for line in capsys.readouterr().out.splitlines() if "1 row added" in line] == ["a.csv", "b.csv"]
    assert Installation.objects.count() == 2


def test_a_pattern_that_matches_nothing_stops_the_whole_import(db, tmp_path, capsys):
    assert cli.main(["import", str(EXAMPLE / "events.csv"), pattern := str(tmp_path / "*.csv")]) == 1
    assert capsys.readouterr().err == f"Error: No file matches {pattern}.\n"
    assert not Installation.objects.exists()


@pytest.mark.skipif(os.name == "nt", reason="No name holds a question mark there")
def test_a_name_that_the_shell_expanded_is_not_expanded_again(tmp_path):
    touched(tmp_path, "a?.csv", "ab.csv")
    assert files_named([tmp_path / "a?.csv"]) == [tmp_path / "a?.csv"]


def test_a_command_that_takes_one_file_takes_a_pattern_with_one_match(db, tmp_path, capsys):
    shutil.copy(FOLDER / "shock_absorbers.csv", tmp_path / "a.csv")
    analyse = ["analyse", "kaplan-meier", "--format", "csv", "--file", pattern := str(tmp_path / "*.csv")]
    assert cli.main(analyse) == 0
    assert float(next(csv.DictReader(capsys.readouterr().out.splitlines()))["survival"]) == pytest.approx(37 / 38)
    touched(tmp_path, "b.csv")
    for arguments in (analyse, ["restore", pattern]):
        assert cli.main(arguments) == 1
        assert "a.csv and 1 other file. Name one." in capsys.readouterr().err


def test_a_tilde_is_the_home_folder_only_when_it_stands_alone():
    assert typed_path("~/a.csv") == Path.home() / "a.csv"
    assert typed_path("~a.csv") == Path("~a.csv")


@pytest.mark.parametrize(
    ("name", "stored"),
    [("aux.csv", "_aux.csv"), ("NUL", "_NUL"), ("Com1 .x.csv", "_Com1 .x.csv"), ("auxiliary.csv", "auxiliary.csv")],
)
def test_an_upload_is_not_written_to_a_device(name, stored):
    with Upload(name=name, content=b"rows").as_file() as path:
        assert (path.name, path.read_bytes()) == (stored, b"rows")


def test_a_time_zone_is_stored_as_every_system_spells_it(db):
    asked = ["import", str(EXAMPLE / "events.csv"), "--dry-run", "--save-mapping", "m", "--timezone", "europe/OSLO"]
    assert cli.main(asked) == 0
    assert Mapping.objects.get().options["timezone"] == "Europe/Oslo"
    assert zone_name("Europe") == ""


@pytest.mark.parametrize(("theirs", "ours"), [("127.0.0.1", "127.0.0.1"), ("127.0.0.1", "0.0.0.0")])
def test_a_port_is_taken_while_anything_answers_there(theirs, ours):
    with socket.create_server((theirs, 0)) as other:
        assert ports.is_taken(ours, port := other.getsockname()[1])
    assert not ports.is_taken(ours, port)


def test_only_windows_takes_an_invalid_argument_for_a_closed_pipe(monkeypatch):
    writing, opening = OSError(errno.EINVAL, "Invalid argument"), OSError(errno.EINVAL, "Invalid argument", "a?.csv")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        on_windows = cli._is_closed_pipe(writing), cli._is_closed_pipe(opening)
        patch.setattr(sys, "platform", "linux")
        assert (*on_windows, cli._is_closed_pipe(writing)) == (True, False, False)
