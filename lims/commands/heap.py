"""Keeps the processes small, and garbage collection out of the time of pages and evaluations."""

import ctypes
import gc
import platform
import threading
import time

from django.core.signals import request_finished

_M_ARENA_MAX = -8
_WORTH_COLLECTING = 2_000  # objects made and not yet freed
_FULL_EVERY, _FULL_AT_LATEST = 10, 60  # partial collections; at 500 the process passed 200 MB
_LULL = 1  # seconds


def settle() -> None:
    """Once the program is imported."""
    gc.collect()
    gc.freeze()  # what is imported stays, and need not be looked through again
    gc.set_threshold(50_000, 2, 2)  # so only long work, such as an export, collects on its way


def settle_for_pages() -> None:
    settle()
    if platform.libc_ver()[0] == "glibc":  # or each thread keeps the memory of its largest page
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
    answered = threading.Event()
    request_finished.connect(lambda **_: answered.set(), weak=False)
    threading.Thread(target=_collect_after, args=[answered], name="heap", daemon=True).start()


def _collect_after(answered: threading.Event) -> None:
    """A full collection stops every thread for as long as a page takes, so a lull is preferred."""
    while True:
        if busy := answered.wait(_LULL):
            time.sleep(0.003)  # until the server has sent the answer and let go of it
            answered.clear()
        young, _older, since_full = gc.get_count()
        if since_full >= (_FULL_AT_LATEST if busy else _FULL_EVERY):
            gc.collect()
        elif young > _WORTH_COLLECTING:
            gc.collect(1)
