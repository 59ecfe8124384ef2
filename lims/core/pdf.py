"""HTML to PDF/A."""

import atexit
import pickle
import subprocess
import sys
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from django.utils import translation
from django.utils.translation import gettext as _

from lims.core import pdf_process
from lims.core.errors import Refused

_LONG = 300_000  # characters; after such a document the process is ended, to free its memory
_PATIENCE = 300  # seconds
_GONE = (EOFError, OSError, pickle.UnpicklingError)


def pango_advice() -> str:
    if sys.platform == "darwin":
        how = "brew install pango"
    elif sys.platform == "win32":
        how = "MSYS2: pacman -S mingw-w64-x86_64-pango"
    else:
        how = "apt install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 fonts-liberation"
    text = _("PDFs need the Pango library. Install it (%(how)s) and start the program again.")
    return text % {"how": how}


class _Printer:
    """Starts when first needed: it costs a second, and the lab must work without Pango too."""

    def __init__(self) -> None:
        self.process: Any = None
        self.turn = threading.Lock()
        atexit.register(self.stop)

    def _ask(self, html: str | None) -> Any:
        """Its answer to a document; with None, only its greeting."""
        if not (self.process and self.process.poll() is None):
            self.stop()
            command = [sys.executable, "-P", pdf_process.__file__]
            self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            if (greeting := self._answer()) is not True:
                self.stop()
                return greeting
        return True if html is None else self._answer(html)

    def _answer(self, *documents: str) -> Any:
        watchdog = threading.Timer(_PATIENCE, self.process.kill)
        watchdog.daemon = True
        watchdog.start()
        try:
            for html in documents:
                pickle.dump(html, self.process.stdin)
                self.process.stdin.flush()
            return pickle.load(self.process.stdout)
        finally:
            watchdog.cancel()

    def stop(self) -> None:
        if process := self.process:
            self.process = None
            with suppress(OSError), process:  # closes its pipes
                process.kill()

    def print(self, html: str | None) -> Any:
        with self.turn:
            answer = None
            try:
                answer = self._ask(html)
            except _GONE as error:
                raise Refused(_("The PDF was not made, and nothing changed. Try again.")) from error
            finally:
                # An answer left unread would pass for the next document's.
                if answer is None or len(html or "") > _LONG:
                    self.stop()
        if answer is False:
            raise Refused(pango_advice())
        if isinstance(answer, str):
            raise RuntimeError(answer)
        return answer


# A protocol is printed with its locks held, so it must not wait behind someone's report.
_readers, _issuer = _Printer(), _Printer()


def warm_up() -> None:
    _issuer.print(None)


def render(html: str, *, issuing: bool = False) -> bytes:
    """The document must be whole in itself: nothing is fetched, from disk or network."""
    return bytes((_issuer if issuing else _readers).print(html))


def begin(html: str) -> Future[bytes]:
    """``render`` for a protocol that is being issued, whose caller has other work meanwhile."""
    helper, in_language = ThreadPoolExecutor(1), translation.override(translation.get_language())
    printing = helper.submit(in_language(render), html, issuing=True)
    helper.shutdown(wait=False)
    return printing
