from collections.abc import Iterable
from datetime import date

from lims.accounts.models import Action, Authorisation, Token, User
from lims.core.request_cache import request_cached


def find_token(secret: str) -> Token | None:
    """If it works now."""
    working = Token.objects.filter(revoked_at=None, user__is_active=True).select_related("user")
    token = working.filter(digest=Token.digest_of(secret)).first()
    return None if token and token.is_expired else token


@request_cached
def authorisations() -> list[Authorisation]:
    """All of them, the one that begins last first. A lab has a few for each person."""
    return list(Authorisation.objects.select_related("user", "client"))


def is_authorised(user: User, method: str, action: str, day: date) -> bool:
    """By the records alone, whether or not the lab is accredited."""
    return any(a.user_id == user.pk and a.allows(method, action, day) for a in authorisations())


def unstaffed(methods: Iterable[str], day: date) -> list[tuple[str, Action]]:
    """Each method and action for which no active person is authorised on ``day``."""
    active = [each for each in authorisations() if each.user.is_active]
    return [
        (method, action)
        for method in methods
        for action in Action
        if not any(each.allows(method, action, day) for each in active)
    ]


def clients_without_operator(day: date) -> list[User]:
    """The active instrument clients whose runs would be nobody's on ``day``."""
    operated = {each.client_id for each in authorisations() if each.covers(day)}
    active = User.objects.filter(is_active=True).exclude(pk__in=operated - {None})
    return [user for user in active if user.is_client]


def without_position(day: date) -> list[User]:
    """The people authorised on ``day`` whose position a protocol could not print."""
    people = dict.fromkeys(each.user for each in authorisations() if each.covers(day))
    return [user for user in people if user.is_active and not user.position]
