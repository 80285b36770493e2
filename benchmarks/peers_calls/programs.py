"""The programs that are compared, and how each is installed and started."""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import venv
from dataclasses import dataclass
from pathlib import Path

# lifelines needs an older pandas than ours.
ENVIRONMENT = Path(tempfile.gettempdir()) / "fleetlife-peers"
_PYTHON = str(ENVIRONMENT / "bin" / "python")
_PACKAGES = ("lifelines", "surpyval", "scipy")
_FOLDER = Path(__file__).parent
_SETTINGS = {
    **dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    # R's script tells the end of its time from other errors by the message.
    "LANGUAGE": "en",
}
# These would hold NumPy to the routines of an older processor, or spare it the usual cost of fresh memory.
_UNSET = ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE", "MALLOC_TRIM_THRESHOLD_", "MALLOC_MMAP_THRESHOLD_")


@dataclass(frozen=True)
class Outcome:
    """Seconds are of the processor. `peak`, of the whole process, and `allocated`, by the call, are in bytes."""

    estimates: list[float]
    errors: list[float]
    seconds: float = 0.0
    peak: int = 0
    allocated: int = 0


@dataclass(frozen=True)
class Run:
    """`whole` is None if the call was stopped at the cap."""

    first_rows: Outcome
    whole: Outcome | None


@dataclass(frozen=True)
class Program:
    name: str
    command: tuple[str, ...]

    def run(self, call: str, table: Path, cap: float) -> Run:
        environment = {name: value for name, value in os.environ.items() if name not in _UNSET} | _SETTINGS
        command = [*self.command, call, str(table), str(cap)]
        done = subprocess.run(command, env=environment, cwd=_FOLDER.parents[1], capture_output=True, text=True)
        if done.returncode not in (0, -signal.SIGPROF):
            sys.exit(f"{self.name} failed in {call}, with status {done.returncode}:\n{done.stderr}")
        first_rows, *whole = (Outcome(**json.loads(line)) for line in done.stdout.splitlines())
        return Run(first_rows, whole[0] if whole else None)


def _in_python(name: str, python: str) -> Program:
    return Program(name, (python, "-m", "benchmarks.peers_calls.timing", name.lower()))


FLEETLIFE = _in_python("fleetlife", sys.executable)
LIFELINES, SURPYVAL, SCIPY = (_in_python(name, _PYTHON) for name in ("lifelines", "SurPyval", "SciPy"))
SURVIVAL = Program("R survival", ("Rscript", str(_FOLDER / "with_survival.R")))


def install_peers() -> str:
    """Make their environment if there is none, and name the versions."""
    of_r = "cat(paste0('R ', getRversion(), ', survival ', packageVersion('survival')))"
    if not shutil.which("Rscript") or not (r := _output("Rscript", "-e", of_r)):
        sys.exit("R or its survival package is missing. On Debian: apt-get install r-cran-survival")
    # A folder that someone else left in a shared place could hold any program.
    ENVIRONMENT.mkdir(mode=0o700, exist_ok=True)
    if ENVIRONMENT.lstat().st_uid != os.getuid():
        sys.exit(f"{ENVIRONMENT} belongs to another user. Set TMPDIR to a folder of your own.")
    if not (Path(_PYTHON).exists() and _versions(_PYTHON, *_PACKAGES)):
        print(f"Installing {', '.join(_PACKAGES)} in {ENVIRONMENT}", file=sys.stderr)
        venv.create(ENVIRONMENT, with_pip=True)
        subprocess.run([_PYTHON, "-m", "pip", "install", "--quiet", *_PACKAGES], check=True)
    ours = _versions(sys.executable, "numpy", "scipy", "pandas")
    return f"fleetlife on {ours}. Peers: {_versions(_PYTHON, *_PACKAGES, 'numpy', 'pandas')}; {r}."


def _versions(python: str, *packages: str) -> str:
    script = f"from importlib.metadata import version; print(', '.join(p + ' ' + version(p) for p in {packages}))"
    return _output(python, "-c", script)


def _output(*command: str) -> str:
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()
