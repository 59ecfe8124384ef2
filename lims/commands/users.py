import secrets
from typing import TYPE_CHECKING

from lims.commands import Failure, _
from lims.commands.database import opened

if TYPE_CHECKING:
    from lims.accounts.models import User


def _find(name: str) -> "User":
    from lims.accounts.models import User

    if user := User.objects.filter(username=name, is_active=True).first():
        return user
    raise Failure(_("There is no active user “%(name)s”.") % {"name": name})


def token(user: str) -> None:
    with opened():
        from lims.accounts.services import create_token

        print(create_token(user=None, owner=_find(user)))


def new_password(name: str) -> str:
    from axes.utils import reset

    from lims.accounts.services import set_password

    set_password(user=None, account=_find(name), password=(secret := "k" + secrets.token_hex(7)))
    reset(username=name)
    return secret


def password(user: str) -> None:
    with opened():
        print(new_password(user))
