from typing import Any

from django.utils.translation import gettext_lazy as _
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework import authentication, permissions
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.request import Request

from lims.accounts.models import Permission, Token, User
from lims.accounts.selectors import find_token


class BearerTokenAuthentication(authentication.TokenAuthentication):
    keyword = "Bearer"

    def authenticate_credentials(self, key: str) -> tuple[User, Token]:
        if token := find_token(key):
            return token.user, token
        raise AuthenticationFailed(_("The token is unknown or revoked."))


class BearerScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class = BearerTokenAuthentication
    name = "token"
    priority = 1

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}


class HasPermission(permissions.BasePermission):
    """A view says who ``reads`` and who ``writes``. The services check again."""

    message = _("Your role does not allow this.")

    def has_permission(self, request: Request, view: Any) -> bool:
        needed: tuple[Permission, ...] = (
            view.reads if request.method in permissions.SAFE_METHODS else (view.writes,)
        )
        return isinstance(request.user, User) and any(map(request.user.has_perm, needed))
