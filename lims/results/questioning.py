"""Reported results that a later record holds: a room's reading, a certificate, a solution.

Holds are not stored, and nobody looks for them on what is reported, so these are marked.
"""

from typing import Any

from django.db.models import Q, QuerySet
from django.dispatch import receiver

from lims.results.gates import GATE_FIELDS, gates
from lims.results.models import IN_DOUBT, Result
from lims.runs.models import Run
from lims.supplies.signals import papers_changed

_OF_PAPERS = {"room", "certificate_expired", "solution_unfit"}
_CHUNK = 5000


@receiver(papers_changed)
def _question(hold: str, runs: Q, **_: object) -> None:
    # By sample, since a result may rest on an earlier run than its own.
    measured = Result.objects.filter(run__in=Run.objects.filter(runs)).values("sample")
    reported = Result.objects.filter(sample__in=measured, reported=True, standing=True)
    Result.objects.filter(pk__in=_held(reported, {hold})).update(questioned=True)
    clear_answered()


def clear_answered() -> None:
    """Unmark those whose record was put right, or whose hold was released."""
    marked = Result.objects.filter(IN_DOUBT, questioned=True)
    marked.exclude(pk__in=_held(marked, _OF_PAPERS)).update(questioned=False)


def _held(results: QuerySet[Result], codes: set[str]) -> list[int]:
    rows: list[Any] = list(results.order_by().values_list(*GATE_FIELDS, named=True))
    return [
        pk
        for start in range(0, len(rows), _CHUNK)
        for pk, gate in gates(rows[start : start + _CHUNK]).items()
        if any(hold.code in codes for hold in gate.holds)
    ]
