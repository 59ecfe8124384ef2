import pytest
from django.core.exceptions import PermissionDenied, ValidationError

from lims.accounts import services
from lims.accounts.models import Permission, Token
from lims.accounts.selectors import find_token
from lims.audit.models import Entry
from lims.audit.selectors import history
from lims.core.errors import Refused
from tests.documents import PASSWORD


@pytest.mark.parametrize(
    ("who", "powers"),
    [
        ("reader", "READ"),
        ("robot", "PUSH"),
        ("analyst", "READ PUSH ANALYSE"),
        ("qa", "READ PUSH ANALYSE APPROVE MANAGE_LAB"),
        ("admin", "READ PUSH ANALYSE MANAGE_LAB ADMINISTER"),
    ],
)
def test_each_role_has_its_permissions_while_it_is_active(lab, who, powers):
    user = getattr(lab, who)
    assert [
        permission.name for permission in Permission if user.has_perm(permission)
    ] == powers.split()
    user.is_active = False
    assert not any(map(user.has_perm, Permission))


def test_only_an_administrator_gives_roles_and_it_is_audited(lab):
    lab.reader.roles = ["qa"]
    with pytest.raises(PermissionDenied):
        services.save_user(user=lab.qa, account=lab.reader)
    services.save_user(user=lab.admin, account=lab.reader)
    entry = history(lab.reader).first()
    assert (entry.before, entry.after) == ({"roles": ["reader"]}, {"roles": ["qa"]})


def test_an_administrator_cannot_lock_themselves_out(lab):
    lab.admin.roles = ["admin", "analyst"]
    account = type(lab.admin).objects.get(pk=lab.admin.pk)
    account.roles = ["analyst"]
    with pytest.raises(Refused):
        services.save_user(user=lab.admin, account=account)


@pytest.mark.parametrize("roles", [["instrument", "qa"], ["chief"]])
def test_impossible_roles_are_refused(lab, roles):
    with pytest.raises(ValidationError):
        lab.user("new", *roles)


def test_no_secret_reaches_the_database_or_the_trail(lab):
    secret = services.create_token(user=lab.admin, owner=lab.robot)
    stored = str([*Entry.objects.values(), *Token.objects.values()])
    assert not any(text in stored for text in (secret, PASSWORD, lab.robot.password))


def test_a_token_serves_until_it_is_revoked(lab):
    secret = services.create_token(user=lab.analyst, owner=lab.analyst)
    other = services.create_token(user=lab.analyst, owner=lab.analyst)
    assert find_token(secret).user == lab.analyst
    token = Token.objects.get(digest=Token.digest_of(secret))
    with pytest.raises(PermissionDenied):
        services.revoke_token(user=lab.qa, token=token)
    services.revoke_token(user=lab.admin, token=token)
    assert (find_token(secret), find_token(other).user) == (None, lab.analyst)


def test_a_weak_password_is_refused(lab):
    with pytest.raises(ValidationError, match="password"):
        services.set_password(user=lab.qa, account=lab.qa, password="123")
