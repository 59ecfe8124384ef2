"""A compiled query gives what the ORM gives, whatever it was first called with."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime
from decimal import Decimal

from django.db import connection
from django.db.models import Q

from lims.core.compiled import by_id, compiled
from lims.core.queries import last_of_each
from lims.runs.models import Run
from lims.samples.models import Sample
from lims.supplies.models import RoomLog
from tests.documents import DAY_1, DAY_2, DAY_3, standards
from tests.supplies.shelf import log_room


def codes(rows):
    return rows.order_by("code").values_list("code", flat=True)


def test_each_call_has_its_own_arguments_and_reads_afresh(lab):
    among = compiled(
        lambda wanted, but: codes(Sample.objects.filter(~Q(code=but), code__in=wanted))
    )
    lab.register("A", "B", "C")
    assert among({"A"}, "B") == ["A"]
    assert among(["A", "B", "C", "D"], "B") == ["A", "C"]
    lab.register("D")
    assert among(("A", "B", "C", "D"), "A") == ["B", "C", "D"]


def test_an_empty_collection_and_none_mean_what_they_mean_to_the_orm(lab):
    inside = compiled(lambda some: codes(Sample.objects.filter(code__in=some)))
    outside = compiled(lambda some: codes(Sample.objects.exclude(code__in=some)))
    due = compiled(lambda day: codes(Sample.objects.filter(due_on=day)))
    lab.register("A")
    lab.register("B", due_on=date(2099, 1, 1))
    assert [inside({"A"}), inside(set()), inside({"B"})] == [["A"], [], ["B"]]
    assert [outside(set()), outside({"A"})] == [["A", "B"], ["B"]]
    assert [due(None), due(date(2099, 1, 1))] == [["A"], ["B"]]


def test_text_stays_text(lab):
    hostile = ["100%", "%s", "a'); --"]
    lab.register(*hostile)
    found = compiled(lambda some: codes(Sample.objects.filter(code__in=some, code__contains="%")))
    assert sorted(found(hostile)) == ["%s", "100%"]
    assert compiled(lambda code: codes(Sample.objects.filter(code=code)))(hostile[2]) == hostile[2:]


def test_moments_are_compared_across_zones_and_fields_are_converted(lab):
    run = lab.run(standards(), at=f"{DAY_1}T09:00+03:00")
    begun = compiled(lambda by: Run.objects.filter(started_at__lte=by).select_related("instrument"))
    assert begun(datetime.fromisoformat(f"{DAY_1}T08:59+03:00")) == []
    [found] = begun(datetime.fromisoformat(f"{DAY_1}T01:00-05:00"))
    assert (found, found.instrument.code) == (run, "HPLC-1")
    assert found.started_at == datetime(2026, 3, 2, 6, tzinfo=UTC)
    log = log_room(lab, temperature=Decimal("22.10"))
    assert str(by_id(RoomLog, [log.pk, None, log.pk + 1])[log.pk].temperature) == "22.10"


def test_threads_share_a_query_but_not_its_arguments(committed_lab):
    samples = committed_lab.register(*(f"S-{n}" for n in range(4)))
    coded = compiled(lambda pk: codes(Sample.objects.filter(pk=pk)))
    coded(0)

    def ask(sample):
        try:
            return {code for _ in range(200) for code in coded(sample.pk)}
        finally:
            connection.close()

    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(ask, samples)) == [{"S-0"}, {"S-1"}, {"S-2"}, {"S-3"}]


def test_the_last_of_each_goes_by_the_order_given_and_within_the_filter(lab):
    def last(rows):
        found = last_of_each(rows, ("instrument_id", "method"), ("started_at", "id"))
        return set(found.values_list("pk", flat=True))

    assert last(Run.objects.all()) == set()
    places = [
        ("HPLC-1", DAY_3),
        ("HPLC-1", DAY_1),
        ("IC-1", DAY_2),
        ("IC-1", DAY_2),
        ("GC-1", DAY_3),
    ]
    a, b, _tied, d, e = (
        lab.run(standards(), instrument=code, at=f"{day}T09:00").pk for code, day in places
    )
    assert last(Run.objects.all()) == {a, d, e}
    assert last(Run.objects.filter(day__lt=DAY_3)) == {b, d}
