"""What a protocol says of an essential oil beyond its figures (ГОСТ ISO 7359, section 12)."""

from collections.abc import Iterator, Sequence

from django.utils.translation import gettext as _

from lims.core.i18n import get_translator, translate
from lims.lab.models import Oil
from lims.results.models import Result
from lims.runs.labels import OIL_CONDITIONS, QUANTITATIONS
from lims.samples.models import Order
from methods.common.text import Name
from methods.oils import oil_definition
from methods.oils.profile import Component, Conditions


def conditions(order: Order, rows: Sequence[Result]) -> dict[str, str]:
    """As the runs had them. A gap is filled from the profile as it is now, or else stays empty."""
    used = [profile.conditions for row in rows if (profile := row.run.procedure.profile)]
    code = rows[0].run.procedure.code or order.oil
    present = [oil.parsed.conditions for oil in Oil.objects.filter(code=code)]

    def stated(key: str, sources: list[Conditions]) -> str:
        return "; ".join(dict.fromkeys(filter(None, (getattr(each, key) for each in sources))))

    return {key: stated(key, used) or stated(key, present) for key in Conditions.model_fields}


def facts(order: Order, rows: Sequence[Result]) -> Iterator[tuple[str, str, object]]:
    names, ways = set(), set()
    for run in {row.run for row in rows}:
        if profile := run.procedure.profile:
            names.add(translate(profile.name))
        if way := run.header.get("quantitation") or (profile and profile.quantitation):
            ways.add(str(QUANTITATIONS[way]))
    yield "profile", _("Oil profile"), "; ".join(sorted(names))
    yield "quantitation", _("Quantitation"), "; ".join(sorted(ways))
    for key, text in conditions(order, rows).items():
        yield f"gc.{key}", str(OIL_CONDITIONS[key]), text


def quantity(component: str, unit: Name) -> str:
    if unit == oil_definition().mass_unit:
        return _("%(component)s, mass fraction") % {"component": component}
    return _("%(component)s, share of the peak area") % {"component": component}


def allowed_range(component: Component) -> str:
    low, high, number = component.minimum, component.maximum, get_translator().number
    if low is None:
        return "" if high is None else f"≤ {number(high)}"
    return f"≥ {number(low)}" if high is None else f"{number(low)} – {number(high)}"
