import pytest
from django.db import transaction
from django.utils import timezone, translation

from lims.audit import triggers
from lims.lab import catalog
from tests.builders import Lab


@pytest.fixture
def lab(db, monkeypatch):
    """A lab with its staff and instruments, speaking English. Queued work is done at once."""
    # The test's own transaction never commits, so its services' commits are stood in for.
    waiting, atomic_exit = [], transaction.Atomic.__exit__
    depth = len(transaction.get_connection().atomic_blocks)

    def leave(self, *error):
        atomic_exit(self, *error)
        connection = transaction.get_connection()
        if len(connection.atomic_blocks) == depth:
            waiting.extend(function for _savepoints, function, _robust in connection.run_on_commit)
            connection.run_on_commit.clear()
            while waiting:
                waiting.pop(0)()

    monkeypatch.setattr(transaction.Atomic, "__exit__", leave)
    yield from _lab()


@pytest.fixture
def committed_lab(transactional_db):
    """The same with real commits, for threads and the browser. Slower."""
    yield from _lab()
    triggers.remove()  # so that the tables can be emptied; that puts them back


def _lab():
    catalog.forget()
    with translation.override("en"), timezone.override("Europe/Moscow"):
        yield Lab()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"db", "transactional_db"} & set(item.fixturenames) or item.get_closest_marker(
            "django_db"
        ):
            item.add_marker("database")
