import pytest

from lims.audit.selectors import breaks
from lims.commands import Failure
from lims.commands.database import connected, migrate


def test_without_its_key_a_lab_does_not_start_until_a_backup_gives_it(
    committed_lab, gostlims, settings, tmp_path, monkeypatch
):
    monkeypatch.setattr("lims.celery.app.start", pytest.fail)
    settings.HOME, settings.CELERY_TASK_ALWAYS_EAGER = tmp_path, False
    assert gostlims("backup", backup := tmp_path / "lab.zip").code == 0
    own, settings.AUDIT_KEY = settings.AUDIT_KEY, "made anew"
    with pytest.raises(Failure, match="gostlims key --from"), connected():
        migrate()  # the first thing that serve does
    for command in (["worker"], ["beat"], ["backup", tmp_path / "cron.zip"], ["token", "qa"]):
        refused = gostlims(*command)
        assert (refused.code, "gostlims key --from" in refused.err) == (2, True)
    assert gostlims("key", "--from", backup).code == 0
    assert ((tmp_path / "audit.key").read_text(), breaks()) == (own, [])
