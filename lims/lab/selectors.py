from lims.core.codes import key_of
from lims.lab.models import Instrument
from methods.common.schema import Invalid, Problem
from methods.common.text import Message


def find_instrument(code: str) -> Instrument:
    instruments = list(Instrument.objects.filter(is_active=True))
    for instrument in instruments:
        if key_of(instrument.code) == key_of(code):
            return instrument
    message = Message(
        "No instrument “%(code)s” is in service. These are: %(codes)s.",
        code=code,
        codes=[instrument.code for instrument in instruments] or "—",
    )
    raise Invalid([Problem(("instrument",), message)])
