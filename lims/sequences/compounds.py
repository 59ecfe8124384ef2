"""Which analyte a file's compound is: by the method's names, or by the analyst's answers."""

from collections.abc import Mapping

from lims.accounts.models import User
from lims.audit import trail
from lims.lab.models import Instrument
from lims.sequences.sheet import OTHER
from methods.procedure import Procedure


def match_compound(procedure: Procedure, answers: Mapping[str, str], name: str) -> str | None:
    """Its analyte; OTHER for another substance; None if the analyst must be asked."""
    if answers.get(name) in (OTHER, *procedure.analytes):
        return answers[name]
    return procedure.match(name) or (OTHER if procedure.expects(name) else None)


def remembered_answers(instrument: Instrument, procedure: Procedure) -> dict[str, str]:
    """An alias that the lab has added since replaces an answer."""
    answers = instrument.remembered.get(f"names:{procedure.definition.id}", {})
    return {name: answer for name, answer in answers.items() if not procedure.match(name)}


def remember_answers(
    *, user: User, instrument: Instrument, method: str, answers: dict[str, str]
) -> None:
    """So that the next file of this kind asks nothing."""
    instrument.refresh_from_db(fields=["remembered"])
    earlier = instrument.remembered.get(key := f"names:{method}", {})
    if answers.items() - earlier.items():
        instrument.remembered[key] = earlier | answers
        instrument.save(update_fields=["remembered"])
        trail.record(user, "taught", instrument, after={"method": method, "names": answers})
