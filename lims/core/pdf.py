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
        self.turn = threading.RLock()

    def start(self) -> None:
        with self.turn:
            if self.process and self.process.poll() is None:
                return
            self.stop()
            command = [sys.executable, "-P", pdf_process.__file__]
            self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            if not pickle.load(self.process.stdout):
                self.stop()
                raise Refused(pango_advice())

    def stop(self) -> None:
        if process := self.process:
            self.process = None
            with suppress(OSError), process:  # closes its pipes
                process.kill()

    def print(self, html: str) -> bytes:
        with self.turn:
            answer = None
            try:
                self.start()
                pickle.dump(html, self.process.stdin)
                self.process.stdin.flush()
                answer = pickle.load(self.process.stdout)
            except _GONE as error:
                raise Refused(_("The PDF was not made, and nothing changed. Try again.")) from error
            finally:
                # An answer left unread would pass for the next document's.
                if answer is None or len(html) > _LONG:
                    self.stop()
        if isinstance(answer, str):
            raise RuntimeError(answer)
        return bytes(answer)


_printer = _Printer()
atexit.register(_printer.stop)


def warm_up() -> None:
    _printer.start()


def render(html: str) -> bytes:
    """The document must be whole in itself: nothing is fetched, from disk or network."""
    return _printer.print(html)


def begin(html: str) -> Future[bytes]:
    """``render``, for a caller that has other work meanwhile."""
    helper = ThreadPoolExecutor(1)
    printing = helper.submit(translation.override(translation.get_language())(render), html)
    helper.shutdown(wait=False)
    return printing
