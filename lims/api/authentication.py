from typing import Any

from django.utils.translation import gettext_lazy as _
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
        raise AuthenticationFailed(_("The token is unknown, revoked or expired."))


class HasPermission(permissions.BasePermission):
    """A view says who ``reads`` and who ``writes``. The services check again."""

    message = _("Your role does not allow this.")

    def has_permission(self, request: Request, view: Any) -> bool:
        needed: tuple[Permission, ...] = (
            view.reads if request.method in permissions.SAFE_METHODS else (view.writes,)
        )
        return isinstance(request.user, User) and any(map(request.user.has_perm, needed))
