from pathlib import Path

from lims.commands import Failure, _
from lims.commands.database import connected, opened, review_upgrade, schema_state


def backup(file: Path) -> None:
    if file.exists():
        raise Failure(f"{file}: " + _("The file exists. Choose another name."))
    with connected():
        from lims import backups

        if not schema_state()[0]:
            raise Failure(_("There is no laboratory to back up. Set GOSTLIMS_HOME."))
        backups.write(file)
    print(_("Backed up: %(path)s. Keep it as safe as the laboratory itself.") % {"path": file})


def restore(file: Path) -> int:
    with connected():
        from lims import backups

        backups.restore(file)
        review_upgrade()
    print(_("Restored."))
    return verify()


def verify() -> int:
    with opened():
        from lims.integrity.checks import problems

        found = list(problems())
    for text in found:
        print(text)
    if not found:
        print(_("The audit chain and every stored file are intact."))
    return 1 if found else 0
