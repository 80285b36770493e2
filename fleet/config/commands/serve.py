"""fleetlife serve, and fleetlife demo"""

import argparse
import os
import secrets
import socket
import sys

from fleet.config.commands.terminal import Commands, add_parser, warn
from fleet.config.home import home
from fleet.config.startup import start_django

_ADMINISTRATOR = "admin"


def add_commands(commands: Commands) -> None:
    demo = add_parser(commands, "demo", "serve example data, from a folder of its own")
    serve = add_parser(commands, "serve", "run the web server, the worker and the scheduler together")
    for parser, run in ((demo, _demo), (serve, _serve)):
        parser.add_argument("--port", type=_port, default=8000, help="default: 8000; 0 takes any free port")
        parser.set_defaults(run=run)
    serve.add_argument("--host", default="127.0.0.1", help="the address to listen on (default: this machine only)")


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) < 2**16):
        raise argparse.ArgumentTypeError(f"{text!r} is not a port number")
    return int(text)


def _serve(given: argparse.Namespace) -> None:
    if given.host != "127.0.0.1":
        os.environ.setdefault("FLEETLIFE_HOSTS", f"{given.host},{socket.gethostname()}")
    start_django()
    from django.conf import settings
    from django.contrib.auth.models import User

    from fleet.config import serving

    server, address = serving.listen(given.host, given.port)
    if given.host != "127.0.0.1" and not settings.HTTPS:
        warn(f"Pages are served as plain HTTP, and only for these FLEETLIFE_HOSTS: {os.environ['FLEETLIFE_HOSTS']}.")
    _announce("fleetlife", address, {} if User.objects.exists() else _new_password())
    serving.serve(server)


def _demo(given: argparse.Namespace) -> None:
    # The demo must never write into a real installation, whatever the environment points at.
    os.environ["FLEETLIFE_HOME"] = str(home() / "demo")
    for name in ("DATABASE_URL", "CELERY_BROKER_URL", "WAREHOUSE_URL", "EMAIL_URL", "FLEETLIFE_SECRET_KEY"):
        os.environ.pop(name, None)
    os.environ["FLEETLIFE_HTTPS"] = "0"
    start_django()
    from django.contrib.auth.models import User

    from fleet.api import tokens
    from fleet.api.models import Token
    from fleet.config import serving
    from fleet.demo.loading import load

    server, address = serving.listen("127.0.0.1", given.port)
    login, user = _new_password(), User.objects.get(username=_ADMINISTRATOR)
    load(progress=lambda step: print(step, file=sys.stderr), owner=user)
    Token.objects.filter(name="Demo").delete()
    secret = tokens.issue(Token(user=user, name="Demo"))
    _announce("The fleetlife demo", address, {**login, "API token": secret})
    serving.serve(server)


def _new_password() -> dict[str, str]:
    from django.contrib.auth.models import User

    user, _ = User.objects.update_or_create(
        username=_ADMINISTRATOR, defaults={"is_staff": True, "is_superuser": True, "is_active": True}
    )
    user.set_password(password := secrets.token_hex(8))
    user.save()
    return {"User name": _ADMINISTRATOR, "Password": password}


def _announce(what: str, address: str, details: dict[str, str]) -> None:
    lines = [f"  {label + ':':<11}{value}" for label, value in {"Address": address, **details, "Data": home()}.items()]
    print(f"{what} is running. Stop it with Ctrl-C.", *lines, sep="\n", flush=True)
