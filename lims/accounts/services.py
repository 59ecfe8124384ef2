import secrets
from datetime import datetime

from django.contrib.auth import authenticate
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext as _

from lims.accounts.models import Permission, Role, Token, User
from lims.audit import trail
from lims.core.errors import Refused


@trail.audited()
def save_user(*, user: User | None, account: User, password: str = "") -> User:
    """``user`` is None only at the server's own console and on the first run."""
    if user:
        user.require(Permission.ADMINISTER)
    if user and user.pk == account.pk and not (account.is_active and Role.ADMIN in account.roles):
        raise Refused(_("You cannot take away your own administrator's access."))
    if not account.password:
        account.set_unusable_password()
    trail.save(user, account)
    if password:
        set_password(user=user, account=account, password=password)
    return account


@trail.audited()
def set_password(*, user: User | None, account: User, password: str) -> None:
    if user and user.pk != account.pk:
        user.require(Permission.ADMINISTER)
    try:
        validate_password(password, account)
    except ValidationError as error:
        raise ValidationError({"password": error.messages}) from None
    account.set_password(password)
    account.save(update_fields=["password"])
    trail.record(user, "password_set", account)


@trail.audited()
def create_token(
    *,
    user: User | None,
    owner: User,
    name: str = "",
    expires_at: datetime | None = None,
    token: Token | None = None,
) -> str:
    """The token itself, never shown again. ``token`` is the one that ``user`` came with."""
    if user and user.pk != owner.pk:
        user.require(Permission.ADMINISTER)
    if expires_at and expires_at <= timezone.now():
        raise ValidationError({"expires_at": _("This time has already passed.")})
    if token and token.expires_at:  # or it could renew itself for ever
        if expires_at and expires_at > token.expires_at:
            raise ValidationError(
                {"expires_at": _("A token cannot outlast the one that makes it.")}
            )
        expires_at = expires_at or token.expires_at
    secret = f"gl_{secrets.token_urlsafe(32)}"
    maker = token.created_by if token and token.created_by not in (None, user) else user
    made = Token.objects.create(
        user=owner,
        name=name,
        digest=Token.digest_of(secret),
        created_by=maker,
        expires_at=expires_at,
    )
    after = trail.filled({"token": made, "expires_at": expires_at})
    trail.record(user, "token_created", owner, after=after)
    return secret


@trail.audited()
def revoke_token(*, user: User, token: Token) -> None:
    if user.pk != token.user_id:
        user.require(Permission.ADMINISTER)
    if Token.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=timezone.now()):
        trail.record(user, "token_revoked", token.user, before={"token": token})


def confirm_identity(
    user: User, password: str, request: HttpRequest | None = None, field: str = "password"
) -> None:
    """Ask for the password again. With ``request``, wrong guesses count towards a lockout."""
    if request is None:
        confirmed = user.check_password(password)
    else:
        confirmed = authenticate(request, username=user.username, password=password) == user
    if not confirmed:
        raise ValidationError({field: _("The password is wrong.")})
