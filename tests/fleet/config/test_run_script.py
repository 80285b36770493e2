"""run.py, with which the README starts. `make test` goes through it, and so tries a real installation."""

import importlib.util
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from fleet import __version__
from fleet.config import cli

ROOT = Path(__file__).parents[3]


@pytest.fixture
def script(tmp_path, monkeypatch):
    """In a folder of its own. Commands are noted instead of run; one that holds the word `failing` fails."""
    for name in ("run.py", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    spec = importlib.util.spec_from_file_location("run", tmp_path / "run.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    module.called, module.failing = [], None

    def call(command, **_):
        module.called.append(command[command.index("-m") + 1 :])
        module.SCRIPTS.mkdir(parents=True, exist_ok=True)
        (module.SCRIPTS / "pip").touch()
        return int(module.failing in command)

    monkeypatch.setattr(subprocess, "call", call)
    monkeypatch.setattr(module, "become", call)
    monkeypatch.setattr(os, "environ", dict(os.environ))
    monkeypatch.chdir(tmp_path)
    return module


def modules(script):
    return [command[0] for command in script.called]


def test_the_readme_starts_with_two_commands_that_install_once(script):
    block = re.search(r"^```\n(.*?)^```", (ROOT / "README.md").read_text(), re.DOTALL | re.MULTILINE)[1]
    for line in block.splitlines():
        assert line.split()[:2] == ["python", "run.py"]
        assert script.main(line.split()[2:]) == 0
    assert modules(script) == ["venv", "pip", "fleet", "pytest"]
    assert cli._parser(demo := script.called[2][1:]).parse_args(demo).port == 8000


def test_a_failed_installation_is_tried_again_and_so_is_one_with_older_pins(script):
    script.failing = "install"
    with pytest.raises(SystemExit, match="Could not install"):
        script.main(["serve"])
    script.failing = None
    script.main(["serve"])
    os.utime(script.INSTALLED, (1e9, 1e9))
    script.main(["serve"])
    assert modules(script) == ["venv", "pip", "pip", "fleet", "pip", "fleet"]


def test_too_old_a_python_is_named(script):
    script.NEEDED = (99,)
    with pytest.raises(SystemExit, match=re.escape(sys.executable)):
        script.main(["demo"])
    assert script.called == []


def test_windows_finds_the_checkout_whatever_its_name(script):
    (packages := script.ENVIRONMENT / "Lib/site-packages").mkdir(parents=True)
    (pointer := packages / "_fleetlife.pth").write_text("C:\\Jörg\\fleetlife", encoding="utf-8")
    script.main(["demo"])
    assert (packages / pointer.read_text(encoding="ascii")).resolve() == script.ROOT


def test_the_package_runs_as_a_module():
    said = subprocess.check_output([sys.executable, "-m", "fleet", "--version"], text=True)
    assert said == f"fleetlife {__version__}\n"
