"""The lab's profile, users, audit trail, journals and state."""

from dataclasses import asdict
from typing import Any

from django.db.models import QuerySet
from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.response import Response

from lims import filters
from lims.accounts import services as accounts
from lims.accounts.models import Permission, Role, Token, User
from lims.api import answers
from lims.api.base import (
    FILE,
    OBJECT,
    BaseModelSerializer,
    BaseSerializer,
    BaseViewSet,
    EditableViewSet,
    ReadOnlyViewSet,
    ReasonSerializer,
    get,
    post,
    refuse_unknown,
)
from lims.api.fields import Base64Field, LoginField
from lims.audit.models import Entry
from lims.core.downloads import pdf, table
from lims.core.i18n import get_translator
from lims.core.models import Blob
from lims.evaluation import upgrade
from lims.evaluation.selectors import upgrade_findings
from lims.lab.models import Profile
from lims.lab.services import save_profile
from lims.reports import health, validation
from lims.reports.journals import JOURNALS

_MOST_LISTED = 500


class ProfileSerializer(BaseModelSerializer):
    logo = Base64Field(write_only=True, required=False, help_text="PNG or JPEG; empty removes it.")
    reason = s.CharField(write_only=True, required=False, max_length=1000)

    class Meta:
        model = Profile
        exclude = ["id"]


class LabViewSet(BaseViewSet):
    queryset = Profile.objects.all()
    serializer_class = ProfileSerializer
    writes = Permission.MANAGE_LAB

    @get(ProfileSerializer, detail=False)
    def profile(self, request: Request) -> Response:
        return Response(ProfileSerializer(Profile.get()).data)

    @extend_schema(request=ProfileSerializer)
    @profile.mapping.patch
    def change_profile(self, request: Request) -> Response:
        profile, data = Profile.get(), self.given(ProfileSerializer, partial=True)
        logo, reason = data.pop("logo", None), data.pop("reason", "")
        for name, value in data.items():
            setattr(profile, name, value)
        return self.show(save_profile(user=self.user, profile=profile, logo=logo, reason=reason))

    @get(FILE, detail=False)
    def logo(self, request: Request) -> HttpResponse:
        if not (sha256 := Profile.get().logo_id):
            raise Http404
        return HttpResponse(Blob.read(sha256), "image/png")

    @get(detail=False)
    def work(self, request: Request) -> Response:
        """What the home page shows as waiting for people."""
        return Response(answers.work())

    @get(detail=False)
    def upgrade(self, request: Request) -> Response:
        """Results issued by an earlier version that today's rules would hold, until read."""
        return self._upgrade()

    def _upgrade(self) -> Response:
        rows = upgrade_findings()[:_MOST_LISTED]
        found = [
            {"id": r.pk, "result": r.result_id} | r.finding.to_json(get_translator()) for r in rows
        ]
        return Response({"count": upgrade_findings().count(), "results": found})

    @post(
        ReasonSerializer, OBJECT, detail=False, writes=Permission.APPROVE, url_path="upgrade/read"
    )
    def upgrade_read(self, request: Request) -> Response:
        """Mark as read those that ``upgrade`` lists, and answer with the next."""
        last = max(upgrade_findings()[:_MOST_LISTED].values_list("pk", flat=True), default=0)
        upgrade.mark_read(user=self.user, last=last, **self.given(ReasonSerializer))
        return self._upgrade()

    @get(detail=False)
    def status(self, request: Request) -> Response:
        """Queue depth and the oldest waiting run."""
        return Response(
            asdict(status := health.status())
            | {"oldest_waiting": answers.local(status.oldest_waiting)}
        )

    @get(FILE, detail=False)
    def validation(self, request: Request) -> HttpResponse:
        """Recompute the reference cases, and answer with the validation record."""
        from methods.selftest.runner import run_selftest

        return pdf(validation.record(run_selftest(), Profile.get().name), "validation")

    @get(
        FILE, detail=False, url_path="journals/(?P<name>samples|results|checks)/(?P<kind>xlsx|csv)"
    )
    def journal(self, request: Request, name: str, kind: str) -> HttpResponseBase:
        """It takes the filters of the list of that name."""
        refuse_unknown(request.query_params, JOURNALS[name].filters.base_filters)
        chosen = JOURNALS[name].filters(request.query_params, JOURNALS[name].rows.all())
        if not chosen.is_valid():
            raise ValidationError(chosen.errors)
        rows = JOURNALS[name].table(chosen.qs)
        return table(name, kind, next(rows), rows)


class UserSerializer(BaseModelSerializer):
    roles = s.ListField(child=s.ChoiceField(Role.choices))
    password = s.CharField(write_only=True, required=False, trim_whitespace=False, max_length=200)

    class Meta:
        model = User
        fields = [
            "id",
            "username",
            "full_name",
            "position",
            "email",
            "roles",
            "is_active",
            "password",
        ]


class NewPasswordSerializer(BaseSerializer):
    current_password = s.CharField(trim_whitespace=False)
    password = s.CharField(trim_whitespace=False, max_length=200)


class UserViewSet(EditableViewSet):
    """Staff and instrument clients."""

    queryset = User.objects.all()
    serializer_class = UserSerializer
    filterset_fields = ["username", "is_active"]
    reads = (Permission.ADMINISTER,)
    writes = Permission.ADMINISTER

    def save(self, record: Any, **extras: Any) -> None:
        accounts.save_user(user=self.user, account=record, **extras)

    @get(UserSerializer, detail=False, reads=(Permission.READ, Permission.PUSH))
    def me(self, request: Request) -> Response:
        return self.show(self.user)

    @post(NewPasswordSerializer, detail=False, writes=Permission.READ)
    def password(self, request: Request) -> Response:
        """Change one's own."""
        data = self.given(NewPasswordSerializer)
        accounts.confirm_identity(
            self.user, data["current_password"], request._request, field="current_password"
        )
        accounts.set_password(user=self.user, account=self.user, password=data["password"])
        return self.show(self.user)


class TokenSerializer(BaseModelSerializer):
    user = LoginField(required=False, help_text="Absent: one's own.")

    class Meta:
        model = Token
        fields = ["id", "user", "name", "created_at", "revoked_at"]


class TokenViewSet(ReadOnlyViewSet):
    """One's own; an administrator has everyone's."""

    queryset = Token.objects.select_related("user")
    serializer_class = TokenSerializer
    writes = Permission.READ

    def get_queryset(self) -> QuerySet[Token]:
        everything = getattr(self, "swagger_fake_view", False) or self.user.has_perm(
            Permission.ADMINISTER
        )
        return (
            super().get_queryset() if everything else super().get_queryset().filter(user=self.user)
        )

    @extend_schema(responses={201: OBJECT})
    def create(self, request: Request) -> Response:
        """The answer's ``token`` is never shown again."""
        data = self.given(TokenSerializer)
        secret = accounts.create_token(
            user=self.user, owner=data.pop("user", self.user), token=self.token, **data
        )
        return Response(
            TokenSerializer(Token.objects.get(digest=Token.digest_of(secret))).data
            | {"token": secret},
            201,
        )

    @post()
    def revoke(self, request: Request, pk: str) -> Response:
        accounts.revoke_token(user=self.user, token=(token := self.get_object()))
        return self.show(token)


class EntrySerializer(BaseModelSerializer):
    class Meta:
        model = Entry
        exclude = ["words"]


class AuditViewSet(ReadOnlyViewSet):
    """Who changed what, when and why."""

    queryset = Entry.objects.select_related("user")
    serializer_class = EntrySerializer
    filterset_class = filters.EntryFilterSet
