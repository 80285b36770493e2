"""rediss://, against a Redis whose certificate is from a company's own authority."""

import subprocess
import sys

import pytest

from tests.authority import Authority
from tests.faults.plants import free_port
from tests.system import System, eventually

HEALTH = (
    "import django, fleet.config.celery; django.setup(); from fleet.jobs import health; print(health._broker().note)"
)


@pytest.fixture(scope="module")
def redis(tmp_path_factory):
    authority, port = Authority(tmp_path_factory.mktemp("redis")), str(free_port())
    pem, log = authority.server_file("127.0.0.1"), authority.folder / "log"
    tls = ["--tls-port", port, "--tls-cert-file", pem, "--tls-key-file", pem, "--tls-auth-clients", "no"]
    command = ["redis-server", "--port", "0", "--bind", "127.0.0.1", "--save", "", "--logfile", log, *tls]
    with subprocess.Popen(command, cwd=authority.folder) as server:
        try:
            eventually(lambda: log.exists() and "Ready to accept" in log.read_text(), 30)
            yield port, str(authority.file)
        finally:
            server.terminate()


@pytest.mark.parametrize(
    ("name", "trusted", "said"),
    [("127.0.0.1", True, "Redis\n"), ("127.0.0.1", False, "FLEETLIFE_CA_FILE"), ("localhost", True, "was refused")],
)
def test_the_certificate_is_checked(redis, tmp_path, name, trusted, said):
    port, file = redis
    system = System(tmp_path, CELERY_BROKER_URL=f"rediss://{name}:{port}/0", FLEETLIFE_CA_FILE=file * trusted)
    assert said in subprocess.check_output([sys.executable, "-c", HEALTH], env=system.env, text=True)
