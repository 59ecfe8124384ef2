from pathlib import Path

from django.utils import timezone

from lims.commands import Failure, _
from lims.commands.database import connected, opened, review_upgrade, schema_state


def backup(file: Path) -> None:
    if file.exists():
        raise Failure(f"{file}: " + _("The file exists. Choose another name."))
    with connected():
        from lims.backups import archive

        if not schema_state()[0]:
            raise Failure(_("There is no laboratory to back up. Set GOSTLIMS_HOME."))
        archive.write(file)
    print(_("Backed up: %(path)s. Keep it as safe as the laboratory itself.") % {"path": file})


def restore(file: Path, lost_key: str | None) -> int:
    with connected():
        from lims.backups import archive

        if archive.restore(file, lost_key) > timezone.now():
            print(_("This computer's clock is behind the backup's time. Check it before any work."))
        review_upgrade()
    print(_("Restored."), _("The QA manager must confirm the next protocol number."))
    return verify()


def verify() -> int:
    with opened():
        from lims.integrity.checks import problems, remarks

        found, notes = list(problems()), list(remarks())
    for text in found + notes:
        print(text)
    if not found:
        print(_("The audit chain and every stored file are intact."))
    return 1 if found else 0
