import zipfile
from datetime import UTC, datetime, timedelta

import pytest
from django.utils import timezone

from lims.backups import daily


def test_a_backup_is_made_each_day_rotated_and_missed_when_it_fails(
    committed_lab, settings, monkeypatch, tmp_path
):
    def on_day(n):
        monkeypatch.setattr(timezone, "now", lambda: noon + timedelta(days=n))
        return lambda: api.get("/api/v1/lab/status/").json()

    noon, api = datetime.now(UTC).replace(hour=12), committed_lab.api(committed_lab.qa)
    settings.BACKUPS, settings.BACKUPS_KEPT = tmp_path / "disk", 2
    assert on_day(0)()["warnings"] == []
    with pytest.raises(FileNotFoundError):  # the disk is not plugged in
        daily.back_up_if_due()
    assert "No backup" in on_day(3)()["warnings"][0]

    settings.BACKUPS.mkdir()
    (foreign := settings.BACKUPS / "daily-00000000-20200101-000000.zip").touch()
    for day in (3, 4, 5, 5.1):
        status = on_day(day)
        daily.back_up_if_due()
    kept = sorted(set(settings.BACKUPS.iterdir()) - {foreign})
    assert [path.name[15:26] for path in kept] == [
        f"{noon + timedelta(days=n):%Y%m%d}-12" for n in (4, 5)
    ]
    assert foreign.exists() and status()["warnings"] == []
    with zipfile.ZipFile(kept[-1]) as backup:
        assert b"Juice Co" in backup.read("tables/samples_customer.jsonl")

    on_day(8.2)
    page = committed_lab.pages(committed_lab.qa).get("/system/").text
    assert "No backup has been made" in page and "3\xa0days" in page
