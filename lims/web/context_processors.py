"""What every page's frame needs: the lab, the user's permissions, and the menus."""

from typing import Any

from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from lims.accounts.models import Permission, User

# Each section's pages, by URL name. The first opens it; a page's address begins with its tab's.
MENU: list[tuple[Any, list[tuple[str, Any]]]] = [
    (_("Today"), [("home", "")]),
    (
        _("Samples"),
        [
            ("samples", _("Samples")),
            ("applications", _("Applications")),
            ("results", _("Results")),
            ("customers", _("Customers")),
            ("specifications", _("Specifications")),
        ],
    ),
    (_("Runs"), [("runs", _("Runs")), ("calibrations", _("Calibrations"))]),
    (
        _("Quality control"),
        [
            ("charts", _("Shewhart charts")),
            ("checks", _("Checks")),
            ("investigations", _("Investigations")),
            ("rounds", _("Proficiency tests")),
            ("two-labs", _("Two laboratories")),
            ("verifications", _("Method verification")),
        ],
    ),
    (_("Protocols"), [("protocols", _("Protocols")), ("fgis", _("FGIS"))]),
    (
        _("Laboratory"),
        [
            ("instruments", _("Instruments")),
            ("equipment-list", _("Equipment")),
            ("solutions", _("Solutions")),
            ("materials", _("Reagents and standards")),
            ("room", _("Room conditions")),
            ("methods", _("Methods")),
            ("profile", _("Profile")),
            ("users", _("Users")),
            ("authorisations", _("Authorisations")),
            ("audit", _("Audit trail")),
            ("status", _("System")),
        ],
    ),
]
# Other labs see such a tab only while they are on its pages.
FOR_ACCREDITED = {"applications", "authorisations", "equipment-list", "fgis"}


def navigation(request: HttpRequest) -> dict[str, Any]:
    user = getattr(request, "user", None)
    can = {
        permission.name.lower(): isinstance(user, User) and user.has_perm(permission)
        for permission in Permission
    }
    lab = getattr(request, "lab", None)
    hidden = set() if can["administer"] else {"users"}
    if not (lab and lab.is_accredited):
        hidden |= {name for name in FOR_ACCREDITED if not request.path.startswith(reverse(name))}
    sections, tabs = [], list[Any]()
    for label, pages in MENU:
        own = [(reverse(name), title) for name, title in pages if name not in hidden]
        fitting = (
            a for a, _title in own if request.path == a or (a != "/" and request.path.startswith(a))
        )
        closest = max(fitting, key=len, default=None)
        marked = [(address, title, address == closest) for address, title in own]
        here = closest is not None
        sections.append((own[0][0], label, here))
        tabs = marked if here and len(own) > 1 else tabs
    # Parts that a PDF shares with pages have links only where "linked" is set.
    return {"lab": lab, "can": can, "sections": sections, "tabs": tabs, "linked": True}
