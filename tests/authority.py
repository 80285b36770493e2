"""A company's own certificate authority."""

import ssl

import trustme


class Authority:
    """`file` holds its certificate."""

    def __init__(self, folder):
        self.folder, self.file, self._ca = folder, folder / "company ca.pem", trustme.CA()
        self._ca.cert_pem.write_to_path(self.file)

    def server_file(self, name="127.0.0.1"):
        """A server's key and certificate."""
        self._ca.issue_cert(name).private_key_and_cert_chain_pem.write_to_path(path := self.folder / f"{name}.pem")
        return path

    def server_context(self, name="127.0.0.1"):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(self.server_file(name))
        return context
