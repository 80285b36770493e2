"""Access tokens for a mail server, by OAuth's client credentials grant (RFC 6749, section 4.4)."""

import json
import ssl
from dataclasses import dataclass, field
from http.client import HTTPException
from time import time
from typing import Any
from urllib.parse import urlencode, urlsplit
from urllib.request import HTTPSHandler, OpenerDirector, ProxyHandler

from fleet.mail.certificates import explained

_RENEW_SECONDS_EARLY = 120
_LONGEST_ANSWER = 100_000


class TokenError(OSError):
    """`permanent` if asking again would get the same answer."""

    def __init__(self, message: str, *, permanent: bool = False) -> None:
        super().__init__(message)
        self.permanent = permanent


@dataclass
class Application:
    """fleetlife as the token server knows it. Its token is kept in this process's memory only."""

    token_url: str
    client_id: str
    client_secret: str = field(repr=False)
    scope: str
    _token: str = field(default="", repr=False, init=False)
    # By the wall clock, which goes on while a laptop sleeps.
    _renew_at: float = field(default=0, repr=False, init=False)

    def token(self, context: ssl.SSLContext, timeout: float | None) -> str:
        if (now := time()) >= self._renew_at:
            answer = self._granted(context, timeout)
            life = str(answer.get("expires_in"))
            self._token = answer["access_token"]
            self._renew_at = now + int(life) - _RENEW_SECONDS_EARLY if life.isdecimal() else 0
        return self._token

    def forget_token(self) -> None:
        self._renew_at = 0

    def _granted(self, context: ssl.SSLContext, timeout: float | None) -> dict[str, Any]:
        failure = f"No token from {urlsplit(self.token_url).netloc}"
        try:
            status, answer = self._ask(context, timeout)
        except (OSError, HTTPException) as fault:
            raise TokenError(f"{failure}: {explained(fault)}") from None
        if status == 200 and answer.get("access_token") and isinstance(answer["access_token"], str):
            return answer
        said = " ".join(str(answer[key]) for key in ("error", "error_description") if answer.get(key))
        said = said.replace(self.client_secret, "***") or "with no token. Check FLEETLIFE_MAIL_TOKEN_URL."
        raise TokenError(f"{failure}: it answered {status} {said}", permanent=status in (400, 401))

    def _ask(self, context: ssl.SSLContext, timeout: float | None) -> tuple[int, dict[str, Any]]:
        # With only these handlers it follows no redirect, and returns a refusal as it does any other answer.
        opener = OpenerDirector()
        opener.add_handler(ProxyHandler())
        opener.add_handler(HTTPSHandler(context=context))
        form = {
            "grant_type": "client_credentials",
            "client_id": self.client_id,
            "client_secret": self.client_secret,
            "scope": self.scope,
        }
        with opener.open(self.token_url, urlencode(form).encode(), timeout) as response:
            status, body = response.status, response.read(_LONGEST_ANSWER)
        try:
            answer = json.loads(body)
        except ValueError:
            return status, {}
        return status, answer if isinstance(answer, dict) else {}
