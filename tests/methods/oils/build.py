"""Oil run documents in a line or two."""

from methods.definitions.catalog import OILS
from methods.oils import OilProfile
from methods.oils.engine import evaluate_oil
from methods.oils.validation import read_oil_run
from tests.methods.build import document, injection


def peak(analyte, area, time=None, **more):
    return {"analyte": analyte, "area": area, "time": time, **more}


def alkanes(**times):
    return injection("alkanes", "ladder", *(peak(name, 100, time) for name, time in times.items()))


def shares(*percents, first=1, time=11, more=()):
    """Injections in which linalool has these shares of the area."""
    return [
        injection(
            "sample",
            "S",
            peak("linalool", f"{share:.4f}", time),
            peak(None, f"{100 - share:.4f}", 30),
            *more,
            replicate=number,
        )
        for number, share in enumerate(percents, start=first)
    ]


def profile(**more):
    linalool = {"id": "linalool", "name": {"ru": "Линалоол", "en": "Linalool"}, "index": 1050}
    return OilProfile.parse(
        {"name": "Lavender", "quantitation": "normalization", "components": [linalool]} | more
    )


def read(*injections, profile=None, **more):
    keys = {"oil": "P"} if profile else {"quantitation": "normalization"}
    data = document(OILS, *injections, **{"programme": "linear"} | keys | more)
    return read_oil_run(data, lambda _: profile)


def run(*injections, context=None, **more):
    return evaluate_oil(*read(*injections, **more), context)


def outcome(*injections, **more):
    return run(*injections, **more).results["S"][0]
