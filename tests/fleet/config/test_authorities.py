import ssl

import pytest
from django.core.exceptions import ImproperlyConfigured

from fleet.config.authorities import ca_file
from tests.authority import Authority


def test_a_file_of_authorities_is_checked_at_the_start(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file = Authority(tmp_path).file
    assert (ca_file(file.name), ca_file("")) == (str(file), None)
    with pytest.raises(ImproperlyConfigured, match=r"FLEETLIFE_CA_FILE: cannot read .*absent"):
        ca_file("absent.pem")
    file.write_bytes(ssl.PEM_cert_to_DER_cert(file.read_text()))
    with pytest.raises(ImproperlyConfigured, match="no certificate in PEM format"):
        ca_file(file.name)
