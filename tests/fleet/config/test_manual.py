"""The manual's links lead somewhere, and its commands are ones that the program takes."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest

from fleet.config import cli

ROOT = Path(__file__).parents[3]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
_CODE = re.compile(r"^```.*?^```", re.DOTALL | re.MULTILINE)


def commands():
    for page in PAGES:
        for line in "\n".join(_CODE.findall(page.read_text())).replace("\\\n", "").splitlines():
            # Brackets mark a synopsis.
            if (found := re.match(r"(?:[A-Z_]+=\w+ )?fleetlife ([^#>]+)", line)) and not re.search(r" [\[(]", line):
                yield shlex.split(found[1])


def anchors(page):
    headings = re.findall(r"^#+ (.+)", _CODE.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"\]\(.*?\)|[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_every_command_is_understood():
    found = list(commands())
    assert len(found) > 50
    for arguments in found:
        assert callable(cli._parser(arguments).parse_args(arguments).run), arguments


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", _CODE.sub("", page.read_text())):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_python_examples_run(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    for example in re.findall(r"^```python\n(.*?)^```", Path(page).read_text(), re.DOTALL | re.MULTILINE):
        exec(example, names)
    assert names["result"].model.title == "Weibull"


def test_every_dependency_has_its_job_listed():
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    table = (ROOT / "docs/development.md").read_text().partition("### Dependencies")[2].partition("\n## ")[0]
    listed = [name for names in re.findall(r"^\| ([a-z][^|]*) \|", table, re.MULTILINE) for name in names.split(", ")]
    assert sorted(listed) == sorted(re.match(r"[\w-]+", each)[0] for each in needed)
