"""A synthetic laboratory with three months of history, made through the real services."""

from django.db import transaction
from django.utils import timezone, translation

from lims.demo.bench import Bench
from lims.demo.history import live_through
from lims.demo.paperwork import hand_over
from lims.demo.proficiency import show_proficiency

LOGINS = ("analyst", "qa", "admin")


def fill() -> None:
    """In one transaction, so that an interrupted fill leaves the home empty."""
    with (
        transaction.atomic(),
        translation.override("ru"),
        timezone.override("Europe/Moscow"),
        Bench() as bench,
    ):
        live_through(bench)
        hand_over(bench.qa)
        show_proficiency(bench)
