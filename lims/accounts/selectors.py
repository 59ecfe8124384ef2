from lims.accounts.models import Token


def find_token(secret: str) -> Token | None:
    """If it works now."""
    working = Token.objects.filter(revoked_at=None, user__is_active=True).select_related("user")
    return working.filter(digest=Token.digest_of(secret)).first()
