"""What users install, in an empty environment outside the checkout."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.system import System, eventually, follow, get, shows_picture, signed_in, text_of

ROOT = Path(__file__).parents[2]


def install(pip, *what):
    subprocess.run([*pip, "install", "--quiet", "--no-compile", *what], check=True)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([sys.executable, "-m", "build", "--outdir", folder, ROOT], check=True)
    (built,) = folder.glob("*.whl")
    return built


def test_the_wheel_runs_the_demo(tmp_path, wheel):
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "env"], check=True)
    scripts = tmp_path / "env" / "bin"
    install([scripts / "pip"], "--constraint", ROOT / "constraints.txt", wheel)
    # The demo keeps to its own folder, whatever the environment says.
    system = System(tmp_path, scripts / "fleetlife", DATABASE_URL=f"sqlite:///{tmp_path / 'real.db'}")
    with system.serving("demo") as demo, signed_in(demo) as page:
        follow(page.get_by_role("link", name="Shock absorbers: Weibull fit"))
        assert "shape 3.2" in text_of(page, "#verdict")
        assert shows_picture(page, "#chart-probability")
        types = {each["name"]: each["id"] for each in get(demo.address + "api/v1/component-types", demo.token)}
        address = f"{demo.address}api/v1/component-types/{types['generator fan']}/survival?at=5000&wait=60"
        assert get(address, demo.token)["tables"]["at"][0]["survival"] == pytest.approx(0.8272342445)
        # These need files that are not Python's: the PDF's template, and the warehouse's revisions.
        eventually(lambda: get(demo.address + "api/v1/reports/1", demo.token)["status"] == "done", 300)
        assert get(demo.address + "api/v1/reports/1/report.pdf", demo.token).startswith(b"%PDF")
        System(tmp_path / "empty", scripts / "fleetlife").run("publish")
    assert not (tmp_path / "real.db").exists()


def test_a_git_url_installs_what_the_wheel_does(tmp_path, wheel):
    """It gives the last commit, so this fails while the packages have changes that are not committed."""

    def installed(name, source):
        install([sys.executable, "-m", "pip"], "--no-deps", "--target", folder := tmp_path / name, source)
        files = (
            path for path in folder.rglob("*") if path.is_file() and path.name not in ("RECORD", "direct_url.json")
        )
        return {str(path.relative_to(folder)): path.read_bytes() for path in files}

    ours, theirs = installed("wheel", wheel), installed("git", f"git+{ROOT.as_uri()}")
    assert "bin/fleetlife" in theirs
    assert [name for name in {*ours, *theirs} if ours.get(name) != theirs.get(name)] == []
