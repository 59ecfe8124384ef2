"""The ``gostlims`` command. A subcommand's module is imported only when it runs."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from lims.commands import Failure, _


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(_("a port is a number up to 65535"))
    return int(text)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise Failure(f"{message} ({self.prog} --help)")


def parser() -> argparse.ArgumentParser:
    root = _Parser(prog="gostlims", description=_("A LIMS for chromatography by GOST standards."))
    commands = root.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, function: str, text: str) -> argparse.ArgumentParser:
        own = commands.add_parser(name, help=text, description=text)
        own.set_defaults(function=function)
        return own

    for name, text in (
        ("serve", _("Start the laboratory.")),
        ("demo", _("Start a demonstration laboratory.")),
    ):
        own = command(name, f"serve.{name}", text)
        own.add_argument("--host", default="127.0.0.1")
        own.add_argument("--port", type=_port, default=8000)
    own = command("worker", "serve.worker", _("Start a Celery worker."))
    own.add_argument("--only", choices=["runs", "protocols"], help=_("take work of one kind"))
    own.add_argument("--concurrency", type=int, default=2)
    command("beat", "serve.beat", _("Start Celery beat."))

    own = command("evaluate", "evaluate.evaluate", _("Evaluate a run document, with no database."))
    own.add_argument("file", type=Path, metavar="RUN.json")
    own.add_argument("--json", action="store_true")
    own.add_argument("--method-file", type=Path, help=_("a lab's own method, as TOML"))
    own = command("inspect", "inspect.inspect", _("Show what an instrument file holds."))
    own.add_argument("file", type=Path, metavar="FILE")
    own.add_argument("--json", action="store_true")
    own.add_argument("--integrate", action="store_true", help=_("find the peaks in the trace"))
    text = _("answer a question about the file")
    own.add_argument("--answer", action="append", default=[], metavar="KEY=VALUE", help=text)
    own = command("push", "push.push", _("Send files to the laboratory, or watch a folder."))
    own.add_argument("path", type=Path, metavar="PATH")
    own.add_argument("--url", required=True)
    token = os.environ.get("GOSTLIMS_TOKEN")
    own.add_argument("--token", default=token, help=_("or set GOSTLIMS_TOKEN"))
    own.add_argument("--instrument", metavar="CODE")
    own.add_argument("--watch", action="store_true")
    text = _("how long a file must stay unchanged")
    own.add_argument("--settle", type=float, default=5, metavar="SECONDS", help=text)

    own = command("token", "users.token", _("Create an API token and print it."))
    own.add_argument("user", metavar="USER")
    own = command("password", "users.password", _("Give a user a new password and print it."))
    own.add_argument("user", metavar="USER")
    own = command("backup", "backup.backup", _("Write the whole laboratory to a file."))
    own.add_argument("file", type=Path, metavar="FILE")
    own = command("restore", "backup.restore", _("Fill an empty laboratory from a backup."))
    own.add_argument("file", type=Path, metavar="FILE")
    text = _("go on although no key fits the backup, and record why")
    own.add_argument("--lost-key", metavar="REASON", help=text)
    own = command("key", "incidents.key", _("Go on when the key does not fit the laboratory."))
    way = own.add_mutually_exclusive_group(required=True)
    text = _("take the key from a backup")
    way.add_argument("--from", dest="backup", type=Path, metavar="BACKUP.zip", help=text)
    way.add_argument("--lost", metavar="REASON", help=_("go on with a new key, and record why"))
    own = command("clock", "incidents.clock", _("Record that the clock had been ahead, and go on."))
    own.add_argument("reason", metavar="REASON")
    command("verify", "backup.verify", _("Check the audit chain and every stored file."))
    own = command("selftest", "evaluate.selftest", _("Recompute the reference cases."))
    own.add_argument("--pdf", type=Path, metavar="FILE")
    command("manage", "", _("Run one of Django's own commands, such as check."))
    return root


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    os.environ["DJANGO_SETTINGS_MODULE"] = "lims.settings"
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a pipe on Windows would get a code page
            stream.reconfigure(encoding="utf-8", errors="replace", line_buffering=True)
    try:
        if arguments[:1] == ["manage"]:
            from django.core.management import execute_from_command_line

            execute_from_command_line(["gostlims manage", *arguments[1:]])
            sys.exit(0)
        options = vars(parser().parse_args(arguments))
        module, name = options.pop("function").split(".")
        del options["command"]
        sys.exit(getattr(import_module(f"lims.commands.{module}"), name)(**options))
    except Failure as error:
        _fail(str(error))
    except BrokenPipeError:
        os._exit(0)  # the reader, such as head, has seen enough
    except OSError as error:
        _fail(": ".join(str(part) for part in (error.filename, error.strerror or error) if part))
    except KeyboardInterrupt:
        sys.exit(130)


def _fail(text: str) -> NoReturn:
    print("gostlims:", " ".join(text.split()), file=sys.stderr)
    sys.exit(2)
