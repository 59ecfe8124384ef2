import gc
import os
import signal
import socket
import sys
import threading
from contextlib import suppress
from importlib import import_module
from typing import Any

from lims.commands import LANGUAGE, Failure, _
from lims.home import default_home

_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_THREADS = 8


def _listen(host: str, port: int) -> socket.socket:
    """First of all, so that a taken port is known before any long work."""
    if host not in _LOOPBACK:
        os.environ.setdefault("GOSTLIMS_HOSTS", "*")
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET)
    if sys.platform != "win32":
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind((host, port))
    except OSError as error:
        advice = _("Choose another with --port.")
        raise Failure(f"{host}:{port}: {error.strerror}. {advice}") from None
    return listener


def _address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = "127.0.0.1" if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    return f"http://{host}:{port}"


def serve(host: str, port: int) -> None:
    listener = _listen(host, port)
    from lims.commands.database import connected, migrate

    with connected():
        from django.urls import reverse

        from lims.accounts.models import User
        from lims.lab.services import first_run_key

        migrate()
        lines = []
        if not User.objects.exists():
            link = _address(listener) + reverse("first-run", args=[first_run_key()])
            lines = [_("Set up the laboratory by this one-time link: %(link)s") % {"link": link}]
    _run(listener, lines)


def demo(host: str, port: int) -> None:
    listener = _listen(host, port)
    if not os.environ.get("GOSTLIMS_HOME"):
        # A home of its own must mean a database of its own too.
        home = str(default_home("gostlims-demo"))
        os.environ.update(GOSTLIMS_HOME=home, DATABASE_URL="", REDIS_URL="")
    from lims.commands.database import connected, migrate, schema_state

    with connected():
        from django.conf import settings

        from lims import demo
        from lims.accounts.models import User
        from lims.commands.users import new_password
        from lims.lab.models import Profile

        in_use = schema_state()[0] and User.objects.exists()
        if in_use and not Profile.objects.filter(is_demo=True).exists():
            text = _("%(path)s holds a real laboratory. The demonstration needs an empty home.")
            raise Failure(text % {"path": settings.HOME})
        migrate()
        if not User.objects.exists():
            print(_("Filling the demonstration laboratory with synthetic data…"))
            demo.fill()
        # Whoever tries the demonstration may rename its users or switch them off.
        active = User.objects.filter(is_active=True, username__in=demo.LOGINS).order_by("username")
        lines = [f"  {user.username:8} {new_password(user.username)}" for user in active]
    _run(listener, [_("Logins and passwords:"), *lines])


def _run(listener: socket.socket, lines: list[str]) -> None:
    from django.conf import settings
    from django.db import connections
    from waitress.server import create_server

    from lims.backups import daily
    from lims.core import scheduler
    from lims.wsgi import application

    connections.close_all()
    import_module(settings.ROOT_URLCONF)
    gc.freeze()  # or every full collection walks the loaded code, and a page waits for it
    behind_proxy: dict[str, Any] = {}
    if settings.SECURE_PROXY_SSL_HEADER:
        headers = "x-forwarded-proto x-forwarded-for"
        behind_proxy = {"trusted_proxy": "*", "trusted_proxy_headers": headers}
    server = create_server(
        application,
        sockets=[listener],
        threads=_THREADS,
        max_request_body_size=210 * 2**20,
        ident="",
        **behind_proxy,
    )
    address = f"{_address(listener)}/"
    print(_("The laboratory is at %(address)s") % {"address": address}, *lines, sep="\n")
    print(_("Its data is in %(path)s. Stop it with Ctrl+C.") % {"path": settings.HOME})
    if settings.CELERY_TASK_ALWAYS_EAGER:
        scheduler.start()
    daily.start()
    threading.Thread(target=_check_pango, daemon=True).start()
    signal.signal(signal.SIGTERM, lambda *_signal: sys.exit(0))
    server.run()


def _check_pango() -> None:
    from django.utils import translation

    from lims.core import pdf
    from lims.core.errors import Refused

    try:
        with translation.override(LANGUAGE):
            pdf.warm_up()
    except Refused as error:
        print(error, file=sys.stderr)


def _celery(*arguments: str) -> None:
    from django.conf import settings
    from django.db import OperationalError, connection

    from lims.celery import app
    from lims.commands.database import connected

    if settings.CELERY_TASK_ALWAYS_EAGER:
        text = _("Set DATABASE_URL and REDIS_URL first. An embedded laboratory needs no worker.")
        raise Failure(text)
    # With the database away it starts all the same: each write checks the key again.
    with connected(), suppress(OperationalError):
        from lims.audit.guards import require_key

        require_key()
    connection.close()
    if hasattr(connection, "close_pool"):  # the forked children must not share its connections
        connection.close_pool()
    app.start([*arguments, "--loglevel=WARNING"])


def worker(only: str | None, concurrency: int) -> None:
    import django
    from django.conf import settings

    django.setup()
    queues = dict(zip(("runs", "protocols"), settings.CELERY_TASK_QUEUES, strict=True))
    name = f"{only or 'all'}-{os.getpid()}@%h"
    chosen = queues[only] if only else ",".join(queues.values())
    options = [f"--queues={chosen}", f"--concurrency={concurrency}", f"--hostname={name}"]
    _celery("worker", *options, "--without-gossip", "--without-mingle")


def beat() -> None:
    _celery("beat")
