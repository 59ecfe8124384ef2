import hashlib
from collections.abc import Iterable
from datetime import date
from enum import StrEnum, auto

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.auth.validators import UnicodeUsernameValidator
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from lims.core.periods import Period
from lims.core.validators import ListOf


class Role(models.TextChoices):
    ANALYST = "analyst", _("Analyst")
    QA = "qa", _("QA manager")
    ADMIN = "admin", _("Administrator")
    READER = "reader", _("Read-only")
    INSTRUMENT = "instrument", _("Instrument client")


class Permission(StrEnum):
    READ = auto()
    PUSH = auto()  # send a run or a file
    ANALYSE = auto()  # register samples, enter and correct runs
    APPROVE = auto()  # verify, release, issue, and set the methods' rules
    MANAGE_LAB = auto()  # the lab's profile and instruments
    ADMINISTER = auto()  # users and their tokens


_BENCH = {Permission.READ, Permission.PUSH, Permission.ANALYSE}
_PERMISSIONS: dict[str, set[Permission]] = {
    Role.ANALYST: _BENCH,
    Role.QA: _BENCH | {Permission.APPROVE, Permission.MANAGE_LAB},
    Role.ADMIN: _BENCH | {Permission.MANAGE_LAB, Permission.ADMINISTER},
    Role.READER: {Permission.READ},
    Role.INSTRUMENT: {Permission.PUSH},
}


def validate_roles(roles: object) -> None:
    if not isinstance(roles, list) or any(role not in Role.values for role in roles):
        raise ValidationError(_("Choose among the listed roles."))
    if Role.INSTRUMENT in roles and len(roles) > 1:
        raise ValidationError(_("An instrument client can have no other role."))


class User(AbstractBaseUser):
    username = models.CharField(
        _("login"), max_length=60, unique=True, validators=[UnicodeUsernameValidator()]
    )
    full_name = models.CharField(
        _("full name"), max_length=150, help_text=_("As a protocol prints it.")
    )
    position = models.CharField(_("position"), max_length=150, blank=True)
    email = models.EmailField(_("e-mail"), blank=True)
    roles = models.JSONField(_("roles"), default=list, validators=[validate_roles])
    is_active = models.BooleanField(_("active"), default=True)

    objects = BaseUserManager["User"]()
    USERNAME_FIELD = "username"

    class Meta:
        verbose_name = _("user")
        ordering = ["username"]

    def __str__(self) -> str:
        return self.full_name or self.username

    @property
    def role_names(self) -> list[str]:
        return [str(Role(role).label) for role in self.roles]

    @property
    def is_client(self) -> bool:
        return Role.INSTRUMENT in self.roles

    def has_perm(self, permission: Permission) -> bool:
        return self.is_active and any(permission in _PERMISSIONS[role] for role in self.roles)

    def has_perms(self, permissions: Iterable[Permission]) -> bool:
        return all(map(self.has_perm, permissions))

    def require(self, permission: Permission) -> None:
        if not self.has_perm(permission):
            raise PermissionDenied(_("Your role does not allow this."))


class Token(models.Model):
    """Only the digest is kept. A token is long and random, so a fast hash is enough."""

    user = models.ForeignKey(User, models.PROTECT, related_name="tokens")
    name = models.CharField(_("purpose"), max_length=100, blank=True)
    digest = models.CharField(max_length=64, unique=True, editable=False)
    created_at = models.DateTimeField(auto_now_add=True)
    # An administrator who made it for someone else has seen it, and so could use it.
    created_by = models.ForeignKey(
        User, models.PROTECT, null=True, editable=False, related_name="+"
    )
    revoked_at = models.DateTimeField(null=True, editable=False)
    expires_at = models.DateTimeField(_("expires"), null=True, blank=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.name or self.digest[:8]

    @property
    def is_expired(self) -> bool:
        return self.expires_at is not None and self.expires_at <= timezone.now()

    @staticmethod
    def digest_of(secret: str) -> str:
        return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


class IdempotencyKey(models.Model):
    """The answer to a POST, kept for a few days in case it is sent again. It is no record."""

    user = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    path = models.CharField(max_length=200)
    key = models.CharField(max_length=200)
    digest = models.CharField(max_length=64)  # of the request's body
    status = models.PositiveSmallIntegerField(default=0)
    headers = models.JSONField(default=dict)
    answer = models.TextField(blank=True)  # in Base64, since it may be a file
    created_at = models.DateTimeField(default=timezone.now, db_index=True)

    class Meta:
        constraints = [models.UniqueConstraint("user", "path", "key", name="one_answer_a_key")]

    def __str__(self) -> str:
        return self.key


class Action(models.TextChoices):
    TEST = "test", pgettext_lazy("authorised to", "test")
    VERIFY = "verify", pgettext_lazy("authorised to", "verify results")
    SIGN = "sign", pgettext_lazy("authorised to", "sign protocols")


class Authorisation(Period):
    """What a person may do by some methods. It binds only an accredited laboratory."""

    user = models.ForeignKey(
        User, models.PROTECT, verbose_name=_("person"), related_name="authorisations"
    )
    methods = models.JSONField(_("methods"))
    actions = models.JSONField(_("authorised to"), validators=[ListOf(Action.values)])
    # A run that an instrument client sent names no person, so the lab says whose it is.
    client = models.ForeignKey(
        User,
        models.PROTECT,
        null=True,
        blank=True,
        verbose_name=_("operator of the instrument client"),
        related_name="+",
        help_text=_(
            "The runs that it sends count as this person's. Of two operators on one day, the one "
            "who began later counts."
        ),
    )
    basis = models.CharField(
        _("basis"), max_length=200, blank=True, help_text=_("The order or the training record.")
    )

    TERMS = ("user_id", "methods", "actions", "client_id")

    class Meta:
        verbose_name = _("authorisation")
        ordering = ["-valid_from", "-id"]

    def __str__(self) -> str:
        return str(self.user)

    def clean(self) -> None:
        super().clean()
        if self.user_id and self.user.is_client:
            raise ValidationError({"user": _("Only a person can be authorised.")})
        if self.client and not self.client.is_client:
            raise ValidationError({"client": _("This is not an instrument client.")})
        if self.client and isinstance(self.actions, list) and Action.TEST not in self.actions:
            raise ValidationError({"client": _("An operator must be authorised to test.")})

    @property
    def action_names(self) -> list[str]:
        return [str(action.label) for action in Action if action in self.actions]

    def allows(self, method: str, action: str, day: date) -> bool:
        return method in self.methods and action in self.actions and self.covers(day)
