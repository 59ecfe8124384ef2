"""The ways to go on when the lab refuses to write."""

from pathlib import Path

from lims.commands import _
from lims.commands.database import connected, opened


def key(backup: Path | None, lost: str | None) -> None:
    with connected():  # the upgrade may itself be waiting for the key
        from lims.audit.incidents import record_lost_key
        from lims.backups.archive import take_key

        if backup:
            take_key(backup)
        else:
            record_lost_key(reason=lost or "")
    print(_("The key now fits. Start the laboratory again, and make a new backup."))


def clock(reason: str) -> None:
    with opened():
        from lims.audit.incidents import record_wrong_clock

        record_wrong_clock(reason=reason)
    print(_("Recorded in the audit trail. The laboratory can work again."))
