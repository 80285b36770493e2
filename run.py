#!/usr/bin/env python3
"""Run fleetlife from this folder, on Windows, macOS or Linux. What it needs is first installed into .venv.

    python run.py demo      or any other command of `fleetlife`, with its flags
    python run.py test      the tests; further arguments go to pytest

An older Python must get as far as the message that it is too old, so this file uses no recent syntax.
"""

from __future__ import annotations

import os
import signal
import subprocess
import sys
from pathlib import Path

NEEDED = (3, 11)
ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(SCRIPTS / "python")
INSTALLED = ENVIRONMENT / "installed"

PYTEST = "-m pytest -q --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder"
FOR_TESTS = {
    # Without stored bytecode, each process that a test starts would compile the project anew.
    "PYTHONDONTWRITEBYTECODE": "",
    # Else glibc gives each freed array back to the system, and faulting the next one in takes a tenth of the time.
    "MALLOC_TRIM_THRESHOLD_": "268435456",
    "MALLOC_MMAP_THRESHOLD_": "33554432",
    "OPENBLAS_NUM_THREADS": "1",
    # The tests read and write their files without naming an encoding.
    "PYTHONUTF8": "1",
}


def is_installed() -> bool:
    changed = max((ROOT / name).stat().st_mtime for name in ("pyproject.toml", "constraints.txt"))
    return INSTALLED.exists() and INSTALLED.stat().st_mtime >= changed


def install() -> None:
    if not any(SCRIPTS.glob("pip*")):
        if sys.version_info < NEEDED:
            sys.exit(f"fleetlife needs Python 3.11 or later, and {sys.executable} is {sys.version.split()[0]}.")
        step("make .venv", [sys.executable, "-m", "venv", str(ENVIRONMENT)])
    print("Installing into .venv; the first time takes a minute or two.", file=sys.stderr)
    options = "--quiet --disable-pip-version-check --constraint constraints.txt --editable .[test]"
    step("install into .venv", [PYTHON, "-m", "pip", "install", *options.split()])
    # This file holds the folder's name in UTF-8, which Python 3.11 on Windows misreads unless the name is ASCII.
    for pointer in ENVIRONMENT.glob("Lib/site-packages/*fleetlife.pth"):
        pointer.write_text(os.path.relpath(ROOT, pointer.parent), encoding="ascii")
    INSTALLED.touch()


def step(what: str, command: list[str]) -> None:
    # Standard output is kept for the results of the command that follows.
    if subprocess.call(command, cwd=ROOT, stdout=sys.stderr):
        sys.exit(f"Could not {what}. Mend the cause given above, and run the command again.")


def become(command: list[str]) -> int:
    if os.name != "nt":
        os.execv(command[0], command)
    # Windows cannot replace a process. Ctrl-C reaches the command as well, and this one waits for it to end.
    for name in ("SIGINT", "SIGBREAK"):
        signal.signal(getattr(signal, name), lambda *_: None)
    return subprocess.call(command)


def main(arguments: list[str]) -> int:
    if not is_installed():
        install()
    if arguments[:1] != ["test"]:
        return become([PYTHON, "-P", "-m", "fleet", *arguments])
    os.chdir(ROOT)
    os.environ.update(FOR_TESTS)
    return become([PYTHON, *PYTEST.split(), *arguments[1:]])


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
