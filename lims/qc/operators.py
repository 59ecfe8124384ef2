"""Who measured a run, and the hold of an accredited lab on the work of the unauthorised."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from lims.accounts.models import Action, Authorisation, User
from lims.accounts.selectors import authorisations
from lims.runs.models import Injection, Run
from methods.common.findings import Finding
from methods.common.text import Message


class Operator(NamedTuple):
    user: User  # an instrument client only if nobody was its operator
    is_authorised: bool


def operators_of(runs: Sequence[Run]) -> dict[int, list[Operator]]:
    """By run id: whoever entered it or added injections to it. A correction measures nothing."""
    added = Injection.objects.filter(run__in={run.pk for run in runs}, version=1)
    authors = defaultdict(set)
    for pk, author in added.order_by().values_list("run", "author").distinct():
        authors[pk].add(author)
    for run in runs:
        authors[run.pk] |= {run.analyst_id} - {None}  # an unsaved run may have none
    users, records = User.objects.in_bulk(set().union(*authors.values())), authorisations()
    found = {}
    for run in runs:
        valid = [each for each in records if each.allows(run.method, Action.TEST, run.day)]
        own = (_operator(users[pk], valid) for pk in sorted(authors[run.pk]))
        found[run.pk] = list(dict.fromkeys(own))
    return found


def _operator(author: User, valid: Sequence[Authorisation]) -> Operator:
    for each in valid:
        if author.pk in (each.user_id, each.client_id):
            return Operator(each.user, True)
    return Operator(author, False)


def hold_on(run: Run, user: User) -> Finding:
    values = {"name": str(user), "method": run.procedure.definition.standard, "day": run.day}
    if user.is_client:
        cause = Message(
            "%(name)s sent the run, and had no operator authorised for %(method)s on %(day)s.",
            **values,
        )
    else:
        cause = Message("%(name)s was not authorised to test by %(method)s on %(day)s.", **values)
    return Finding("not_authorised", cause, f"{user.pk}.{run.day}", run.pk)
