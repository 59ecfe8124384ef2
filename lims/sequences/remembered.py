"""What an instrument has been taught of its files: their compounds, and the rules on names."""

from collections.abc import Iterable
from typing import Any

from lims.accounts.models import User
from lims.audit import trail
from lims.lab.models import Instrument
from lims.sequences.sheet import NameRule
from methods.procedure import Procedure


def remembered_answers(instrument: Instrument, procedure: Procedure) -> dict[str, str]:
    """An alias that the lab has added since replaces an answer."""
    answers = instrument.remembered.get(f"names:{procedure.definition.id}", {})
    return {name: answer for name, answer in answers.items() if not procedure.match(name)}


def remembered_rules(instrument: Instrument, method: str) -> list[NameRule]:
    return [NameRule(**cells) for cells in instrument.remembered.get(f"rules:{method}", ())]


def remember(
    *,
    user: User,
    instrument: Instrument,
    method: str,
    names: dict[str, str],
    rules: Iterable[NameRule] | None,
) -> None:
    """So that the next file of this kind asks nothing. ``rules`` replace the earlier ones."""
    instrument.refresh_from_db(fields=["remembered"])
    earlier = {key: instrument.remembered.get(f"{key}:{method}") for key in ("names", "rules")}
    now: dict[str, Any] = {"names": (earlier["names"] or {}) | names}
    if rules is not None:
        now["rules"] = [r.filled(*NameRule.model_fields) for r in rules if r.pattern]
    if changed := {key: own for key, own in now.items() if (own or None) != (earlier[key] or None)}:
        instrument.remembered |= {f"{key}:{method}": own for key, own in changed.items()}
        instrument.save(update_fields=["remembered"])
        trail.record(user, "taught", instrument, after={"method": method} | changed)
