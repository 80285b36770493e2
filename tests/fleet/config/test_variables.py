from runpy import run_path

import pytest

from fleet.config import settings


@pytest.mark.parametrize(
    ("variable", "text", "name", "expected"),
    [
        ("FLEETLIFE_SECRET_KEY", "$k3y", "SECRET_KEY", "$k3y"),
        ("FLEETLIFE_HOSTS", "a, b", "ALLOWED_HOSTS", ["localhost", "127.0.0.1", "[::1]", "a", "b"]),
    ],
)
def test_a_variable_reaches_its_setting(monkeypatch, variable, text, name, expected):
    monkeypatch.setenv(variable, text)
    assert run_path(settings.__file__)[name] == expected
