"""Going on after the lab was restored from a backup."""

from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from lims.accounts.models import Permission, User
from lims.api import base
from lims.audit.models import Entry
from lims.protocols import restores
from lims.protocols.numbering import next_number
from lims.runs.models import Run
from lims.sequences.models import SourceFile


class NextNumberSerializer(s.Serializer):
    restored_at = s.DateTimeField(
        allow_null=True, help_text="Of a restore after which the number is not yet confirmed."
    )
    count = s.IntegerField(help_text="The {n} of the next protocol's number.")
    number = s.CharField()


class ConfirmedNumberSerializer(base.BaseSerializer):
    count = s.IntegerField(min_value=1, max_value=restores.MAX_COUNT)
    reason = s.CharField(required=False, max_length=1000)


class DigestsSerializer(base.BaseSerializer):
    sha256 = s.ListField(child=s.RegexField(r"^[0-9a-f]{64}$"), max_length=1000)


class RestoreViewSet(base.BaseViewSet):
    queryset = Entry.objects.none()
    writes = Permission.APPROVE

    @action(detail=False, serializer_class=NextNumberSerializer, url_path="next-number")
    def number(self, request: Request) -> Response:
        return self._next()

    def _next(self) -> Response:
        restore, (count, number) = restores.unconfirmed_restore(), next_number(timezone.now())
        state = {"restored_at": restore and restore.at, "count": count, "number": number}
        return Response(NextNumberSerializer(state).data)

    @extend_schema(request=ConfirmedNumberSerializer, responses={200: NextNumberSerializer})
    @number.mapping.post
    def confirm_number(self, request: Request) -> Response:
        """After a restore, no protocol is issued until this is done."""
        restores.confirm_next_number(user=self.user, **self.validated(ConfirmedNumberSerializer))
        return self._next()

    @extend_schema(request=DigestsSerializer, responses={200: DigestsSerializer})
    @action(["post"], detail=False, writes=Permission.PUSH)
    def missing(self, request: Request) -> Response:
        """Those digests that are neither an uploaded file's nor a run's Idempotency-Key."""
        asked = self.validated(DigestsSerializer)["sha256"]
        files = SourceFile.objects.filter(blob__in=asked).values_list("blob", flat=True)
        # The users and the exclusion are there so that the index of keys is used.
        runs = Run.objects.filter(analyst__in=User.objects.all(), idempotency_key__in=asked)
        keys = runs.exclude(idempotency_key="").order_by().values_list("idempotency_key", flat=True)
        return Response({"sha256": sorted(set(asked) - {*files, *keys})})
