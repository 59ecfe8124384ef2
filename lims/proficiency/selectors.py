from decimal import Decimal

from django.db.models import Prefetch, QuerySet

from lims.proficiency.models import OurResult, Round, Score
from lims.results.models import Result
from methods.common.outcome import FINISHED, SIDES
from methods.procedure import Procedure
from methods.qc.proficiency import converted


def quantities(procedure: Procedure) -> tuple[str, ...]:
    """What it reports. An oil's names include substances that it does not."""
    return tuple(procedure.names) if procedure.method else procedure.analytes


def rounds() -> QuerySet[Round]:
    scores = Score.objects.select_related("investigation")
    return Round.objects.prefetch_related(Prefetch("scores", scores))


def present_result(row: OurResult) -> Result | None:
    """Its sample's, if that is finished."""
    if row.sample is None:
        return None
    own = row.sample.results.filter(method=row.method, analyte=row.analyte, standing=True)
    return own.filter(status__in=FINISHED).select_related("run").first()


def differs_from_sample(row: OurResult) -> bool:
    """Whether it was mistyped, or the sample's result has been corrected since."""
    if row.sample is None:
        return False
    if (result := present_result(row)) is None:
        return True
    own = result.summary
    figure = converted(own.value or own.printed_bound or Decimal(), own.unit, row.unit)
    return (figure, SIDES[own.status]) != (row.value, row.side)
