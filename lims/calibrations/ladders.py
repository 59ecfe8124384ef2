"""Whether a stored ladder of alkanes may give a later run its indices."""

from lims.calibrations.models import Calibration
from lims.runs.models import Run
from lims.supplies.models import Change
from methods.common.text import Message
from methods.oils import Ladder

# Of an oil's profile. The injector, the detector and the recorder move no peak.
_RETENTION_CONDITIONS = ("column", "carrier_gas")


def ladder_for(run: Run, row: Calibration | None) -> Ladder | Message | None:
    """The ladder if it is from the same column and conditions; otherwise why it is of no use."""
    if row is None:
        return None
    if objection := row.objection(run):
        return Message("There are no indices. %(cause)s", cause=objection)
    ours, theirs = _conditions(run), _conditions(row.run)
    changes = Change.objects.filter(
        instrument=run.instrument_id,
        kind__in=(Change.Kind.MOBILE_PHASE, Change.Kind.INSTRUMENT),
        at__gt=row.started_at,
        at__lte=run.started_at,
    )
    if any(ours[key] != theirs[key] for key in ours.keys() & theirs.keys()) or changes.exists():
        return Message("There are no indices: the stored alkanes were run in other conditions.")
    ladder: Ladder = row.record
    return ladder


def _conditions(run: Run) -> dict[str, str]:
    """Those that are stated."""
    profile = run.rules.get("profile", {}).get("conditions", {})
    stated = {key: run.header.get(key) for key in ("programme", "ramp_end", "phase")}
    stated |= {f"profile {key}": profile.get(key) for key in _RETENTION_CONDITIONS}
    stated |= {key: run.conditions.get(key) for key in ("flow", "temperature")}
    return {key: value for key, value in stated.items() if value}
