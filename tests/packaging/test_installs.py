"""What users install, in an empty environment outside the checkout."""

import hashlib
import re
import shutil
import site
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.system import System, eventually, follow, get, shows_picture, signed_in, text_of

ROOT = Path(__file__).parents[2]
# SHA-256 of each revision as it was released. Warehouses have run them, so they may never change.
RELEASED_REVISIONS = {"0001_first_tables.py": "3761a52d012c075b2365365e5249d0f59100c3e4f75aefa43dbbcf5bf8c8223f"}


def install(pip, *what):
    subprocess.run([*pip, "install", "--quiet", "--no-compile", *what], check=True)


def build(source, folder, *options):
    subprocess.run([sys.executable, "-m", "build", *options, "--outdir", folder, source], check=True)
    (built,) = folder.glob("*.whl")
    return built


def contents(wheel):
    with zipfile.ZipFile(wheel) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """`build` makes the sdist and then the wheel from it, so whatever the sdist lacks is missing here too."""
    return build(ROOT, tmp_path_factory.mktemp("dist"))


def test_the_wheel_carries_the_migrations_inside_fleet(wheel):
    files = contents(wheel)
    assert {name.partition("/")[0] for name in files if ".dist-info/" not in name} == {"analytics", "fleet"}
    prefix, folder = "fleet/warehouse/revisions/", ROOT / "migrations"
    carried = {name.removeprefix(prefix): content for name, content in files.items() if name.startswith(prefix)}
    assert carried == {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*.py")}
    for name, digest in RELEASED_REVISIONS.items():
        assert hashlib.sha256(carried[f"versions/{name}"]).hexdigest() == digest


def test_what_the_dockerfile_copies_builds_the_same_wheel(tmp_path, wheel):
    """CI has no container engine, so the COPY lines are carried out here."""
    (source := tmp_path / "source").mkdir()
    admitted = re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    for names, target in re.findall(r"^COPY (.+) /(\S+)$", (ROOT / "Dockerfile").read_text(), re.MULTILINE):
        for name in names.split():
            assert name in admitted
            if (ROOT / name).is_dir():
                shutil.copytree(ROOT / name, tmp_path / target, ignore=shutil.ignore_patterns("__pycache__"))
            else:
                shutil.copy(ROOT / name, tmp_path / target)
    assert contents(build(source, tmp_path / "dist", "--wheel")) == contents(wheel)


def test_an_editable_install_runs_the_checkouts_migrations(tmp_path):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "env"], check=True)
    scripts, (packages,) = tmp_path / "env" / "bin", tmp_path.glob("env/lib/*/site-packages")
    install([sys.executable, "-m", "pip", "--python", scripts / "python"], "--no-deps", "--editable", ROOT)
    # A copy would go stale when a revision is added.
    assert list(packages.rglob("*.py")) == []
    (packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()))
    assert "Published" in System(tmp_path, scripts / "fleetlife").run("publish")


def test_the_wheel_runs_the_demo(tmp_path, wheel):
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "env"], check=True)
    scripts = tmp_path / "env" / "bin"
    install([scripts / "pip"], "--constraint", ROOT / "constraints.txt", wheel)
    # The demo keeps to its own folder, whatever the environment says.
    system = System(tmp_path, scripts / "fleetlife", DATABASE_URL=f"sqlite:///{tmp_path / 'real.db'}")
    with system.serving("demo") as demo, signed_in(demo) as page:
        assert "Order rollers with labyrinth seals" in text_of(page, "#overdue")
        # Until the worker has finished, the first screen reloads itself.
        page.locator("html:not(:has(meta[http-equiv=refresh])) #overdue").wait_for(timeout=300_000)
        follow(page.get_by_role("link", name="shock absorber", exact=True))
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
