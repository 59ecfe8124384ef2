"""A feed for another system to follow. It reads the audit trail, which is in commit order."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema, extend_schema_serializer
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.response import Response

from lims.api import base
from lims.api.pagination import Pagination
from lims.audit.models import Entry
from lims.audit.overtaking import chain_length
from lims.core.errors import Refused
from lims.protocols.models import Protocol
from lims.results.models import Result
from lims.runs.models import Injection

START, LATEST = "0", "latest"
# Storing or correcting a run orders or drops its samples' tests, with no entry of their own.
_OF_RUNS = ("run.submitted", "run.extended", "run.corrected")
# These change which results are reported, and so the state of their samples' tests.
_REPORTING = ("protocol.issued", "protocol.replaced", "protocol.withdrawn")


class FeedQuerySerializer(base.BaseSerializer):
    cursor = s.RegexField(
        rf"^({START}|{LATEST}|[0-9]{{1,18}}-[0-9a-f]{{12}})$",
        default=START,
        help_text="From the last answer. Absent: from the lab's first day. `latest`: from now.",
    )
    page_size = s.IntegerField(
        min_value=1,
        max_value=Pagination.max_page_size,
        default=Pagination.page_size,
        help_text="How many audit entries to read. One entry may name many records.",
    )


class FeedItemSerializer(s.Serializer):
    kind = s.ChoiceField(["sample", "result", "protocol"])
    id = s.IntegerField()
    at = s.DateTimeField()
    deleted = s.BooleanField(help_text="Only a draft protocol can be.")


@extend_schema_serializer(many=False)
class FeedSerializer(s.Serializer):
    results = FeedItemSerializer(many=True)
    cursor = s.CharField(help_text="Keep it once you have dealt with these, and send it next.")
    more = s.BooleanField(help_text="Whether to ask again at once.")


class FeedViewSet(base.BaseViewSet):
    pagination_class = None
    filter_backends = []

    @extend_schema(parameters=[FeedQuerySerializer], responses=FeedSerializer)
    def list(self, request: Request) -> Response:
        """Samples, results and protocols to read again, in the order in which they changed."""
        asked = FeedQuerySerializer(data=request.query_params.dict())
        asked.is_valid(raise_exception=True)
        cursor, size = asked.validated_data["cursor"], asked.validated_data["page_size"]
        # Entries are numbered under the head's lock, so all up to this one are committed.
        end = chain_length()
        start = end if cursor == LATEST else _position(cursor)
        # By the action: the index of subjects would make the database sort all that remain.
        wanted = Q(action__startswith="sample.") | Q(action__startswith="protocol.")
        entries = Entry.objects.filter(wanted | Q(action__regex="|".join(_OF_RUNS)))
        entries = entries.filter(id__gt=start, id__lte=end).order_by("id")
        found = [*entries.only("at", "action", "subject_type", "subject_id")[: size + 1]]
        more, page = len(found) > size, found[:size]
        answer = {"results": _items(page), "cursor": _cursor(page[-1].id if more else end)}
        return Response(FeedSerializer(answer | {"more": more}).data)


def _cursor(position: int) -> str:
    """With the entry's digest, since a restored lab gives the same numbers to other entries."""
    digest = Entry.objects.filter(id=position).values_list("digest", flat=True).first()
    return f"{position}-{digest[:12]}" if digest else START


def _position(cursor: str) -> int:
    position = int(cursor.partition("-")[0])
    if cursor != _cursor(position):
        text = _(
            "This laboratory does not know the cursor: it may have been restored from a backup. "
            "Read the changes again from the start."
        )
        raise Refused(text)
    return position


def _items(entries: Sequence[Entry]) -> list[dict[str, Any]]:
    """Each record once, at its last change."""
    last: dict[tuple[str, int], Entry] = {}
    for kind, pk, entry in _touched(entries):
        last.pop((kind, pk), None)
        last[kind, pk] = entry
    protocols = {pk for kind, pk in last if kind == "protocol"}
    gone = protocols - set(Protocol.objects.filter(pk__in=protocols).values_list("pk", flat=True))
    return [
        {"kind": kind, "id": pk, "at": entry.at, "deleted": kind == "protocol" and pk in gone}
        for (kind, pk), entry in last.items()
    ]


def _touched(entries: Sequence[Entry]) -> Iterator[tuple[str, int, Entry]]:
    """The trail notes a result's changes on its sample, so all the sample's results go with it."""
    runs = [entry.subject_id for entry in entries if entry.action in _OF_RUNS]
    protocols = [entry.subject_id for entry in entries if entry.action in _REPORTING]
    own = [entry.subject_id for entry in entries if entry.subject_type == "sample"]
    injections = Injection.objects.filter(run__in=runs).exclude(sample=None)
    printed = Protocol.results.through.objects.filter(protocol__in=protocols)
    of_run = _grouped(injections, "run", "sample")
    of_protocol = _grouped(printed, "protocol", "result__sample")
    samples = {*own, *(pk for group in of_protocol.values() for pk in group)}
    results = _grouped(Result.objects.filter(sample__in=samples), "sample", "pk")
    for entry in entries:
        kind, pk = entry.subject_type, entry.subject_id
        if kind == "run":
            yield from (("sample", sample, entry) for sample in of_run[pk])
            continue
        reported = of_protocol[pk] if entry.action in _REPORTING else []
        for sample in [pk] if kind == "sample" else reported:
            yield "sample", sample, entry
            yield from (("result", result, entry) for result in results[sample])
        if kind == "protocol":
            yield kind, pk, entry


def _grouped(rows: QuerySet, by: str, value: str) -> dict[int, list[int]]:
    groups = defaultdict(list)
    for key, found in sorted(set(rows.order_by().values_list(by, value))):
        groups[key].append(found)
    return groups
