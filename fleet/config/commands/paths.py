"""Paths as they are typed. Windows' shells expand neither `~` nor `*`, and leave that to the program."""

import glob
from collections.abc import Iterable
from pathlib import Path

from analytics.wording import counted
from fleet.config.commands.terminal import Refusal

# Excel keeps a file named so beside each workbook that is open.
_EXCELS_LOCK = "~$"


def typed_path(text: str) -> Path:
    path = Path(text)
    return path.expanduser() if path.parts[:1] == ("~",) else path


def files_named(patterns: Iterable[Path]) -> list[Path]:
    return [file for pattern in patterns for file in _matches(pattern)]


def file_named(pattern: Path) -> Path:
    first, *others = _matches(pattern)
    if others:
        raise Refusal(f"{pattern} matches {first} and {counted(len(others), 'other file')}. Name one.")
    return first


def _matches(pattern: Path) -> list[Path]:
    """Only * and ? are wild, as on Windows, where a folder may well be named `Export [2024]`."""
    if not {"*", "?"} & set(str(pattern)) or pattern.exists():
        return [pattern]
    # Unlike Path.glob, this takes a whole path, and passes over hidden files as a shell does.
    found = map(Path, sorted(glob.glob(str(pattern).replace("[", "[[]"))))  # noqa: PTH207
    if not (files := [path for path in found if path.is_file() and not path.name.startswith(_EXCELS_LOCK)]):
        raise Refusal(f"No file matches {pattern}.")
    return files
