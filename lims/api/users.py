"""Users and their tokens."""

from typing import Any

from django.db.models import Model, QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from lims.accounts import services as accounts
from lims.accounts.models import Action, Authorisation, Permission, Role, Token, User
from lims.api import base
from lims.api.equipment import PeriodSerializer
from lims.api.fields import LoginField, MethodIdField
from lims.verification.authorisations import save_authorisation


class UserSerializer(base.BaseModelSerializer):
    roles = s.ListField(child=s.ChoiceField(Role.choices))
    password = s.CharField(write_only=True, required=False, trim_whitespace=False, max_length=200)

    class Meta:
        model = User
        fields = [
            "id", "username", "full_name", "position", "email", "roles", "is_active", "password",
        ]  # fmt: skip


class NewPasswordSerializer(base.BaseSerializer):
    current_password = s.CharField(trim_whitespace=False)
    password = s.CharField(trim_whitespace=False, max_length=200)


class UserViewSet(base.EditableViewSet):
    """Staff and instrument clients."""

    queryset = User.objects.all()
    serializer_class = UserSerializer
    filterset_fields = ["username", "is_active"]
    reads = (Permission.ADMINISTER,)
    writes = Permission.ADMINISTER
    record_actions = ("me", "password")

    def addressed(self) -> Model:
        return super().addressed() if self.detail else self.user

    def save(self, record: Any, **extras: Any) -> None:
        accounts.save_user(user=self.user, account=record, **extras)

    @action(detail=False, reads=(Permission.READ, Permission.PUSH))
    def me(self, request: Request) -> Response:
        return self.respond(self.user)

    @extend_schema(request=NewPasswordSerializer)
    @action(["post"], detail=False, writes=Permission.READ)
    def password(self, request: Request) -> Response:
        """Change one's own."""
        data = self.validated(NewPasswordSerializer)
        accounts.confirm_identity(
            self.user, data["current_password"], request._request, field="current_password"
        )
        accounts.set_password(user=self.user, account=self.user, password=data["password"])
        return self.respond(self.user)


class TokenSerializer(base.BaseModelSerializer):
    user = LoginField(required=False, help_text="Absent: one's own.")

    class Meta:
        model = Token
        fields = ["id", "user", "name", "created_at", "expires_at", "revoked_at"]


class NewTokenSerializer(base.MergedSerializer):
    merged = TokenSerializer()
    token = s.CharField(help_text="It is never shown again.")


class TokenViewSet(base.ReadOnlyViewSet):
    """One's own; an administrator has everyone's."""

    queryset = Token.objects.select_related("user")
    serializer_class = TokenSerializer
    writes = Permission.READ

    def get_queryset(self) -> QuerySet[Token]:
        rows = super().get_queryset()
        return rows if self.user.has_perm(Permission.ADMINISTER) else rows.filter(user=self.user)

    @extend_schema(responses={201: NewTokenSerializer})
    def create(self, request: Request) -> Response:
        data = self.validated(TokenSerializer)
        owner = data.pop("user", self.user)
        secret = accounts.create_token(user=self.user, owner=owner, token=self.token, **data)
        made = Token.objects.get(digest=Token.digest_of(secret))
        data = NewTokenSerializer({"merged": made, "token": secret}).data
        return Response(data, 201, headers={"ETag": self.etag(made), "Cache-Control": "no-store"})

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def revoke(self, request: Request, pk: str) -> Response:
        accounts.revoke_token(user=self.user, token=(token := self.get_object()))
        return self.respond(token)


class StaffAuthorisationSerializer(PeriodSerializer):
    methods = s.ListField(child=MethodIdField())
    actions = s.ListField(child=s.ChoiceField(Action.choices))

    class Meta:
        model = Authorisation
        fields = [
            "id", "user", "methods", "actions", "client", "valid_from", "valid_until", "basis",
            "reason", "corrects_past",
        ]  # fmt: skip


class AuthorisationViewSet(base.EditableViewSet):
    """Who may test, verify and sign by each method. It binds only an accredited laboratory."""

    queryset = Authorisation.objects.select_related("user", "client")
    serializer_class = StaffAuthorisationSerializer
    writes = Permission.MANAGE_LAB

    def save(self, record: Any, **extras: Any) -> None:
        save_authorisation(user=self.user, authorisation=record, **extras)
