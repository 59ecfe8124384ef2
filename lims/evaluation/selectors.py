from django.db.models import QuerySet

from lims.results.models import UpgradeFinding
from lims.runs.models import Run


def unreviewed_runs() -> QuerySet[Run]:
    return Run.objects.filter(edition=Run.Edition.UNREVIEWED).order_by("started_at", "id")


def upgrade_findings() -> QuerySet[UpgradeFinding]:
    """The holds on issued results that the QA manager has not yet read."""
    return UpgradeFinding.objects.filter(is_listed=True)
