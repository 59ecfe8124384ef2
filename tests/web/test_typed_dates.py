from datetime import UTC, date, datetime

import pytest

from lims.samples.models import Sample
from tests.api.caller import Caller
from tests.web.desk import Desk


@pytest.fixture
def sample(lab):
    return lab.register("S-1", received_at=datetime(2026, 3, 4, 6, 30, tzinfo=UTC))[0]


@pytest.mark.parametrize(("language", "save"), [("en", "Save"), ("ru", "Сохранить")])
def test_day_comes_first_in_both_languages(lab, sample, language, save):
    page = Desk(lab.pages(lab.analyst, language)).open(f"/samples/{sample.pk}/edit/")
    assert 'type="text" name="received_at" value="04.03.2026 09:30"' in page.html
    page.press(save, received_at="05/03/2026 2:15", due_on="6.4.26")
    stored = Sample.objects.values_list("received_at", "due_on").get()
    assert stored == (datetime(2026, 3, 4, 23, 15, tzinfo=UTC), date(2026, 4, 6))  # Moscow is +3


@pytest.mark.parametrize("text", ["04/13/2026", "04.03.0226", "2206-03-04", "soon"])
def test_unclear_date_is_refused_and_stays_as_typed(analyst, sample, text):
    page = analyst.open(f"/samples/{sample.pk}/edit/").press("Save", due_on=text)
    assert "Write the date as 31.12.2026, with a year from 1990 to 2099." in page.text
    assert f'value="{text}"' in page.html and Sample.objects.get().due_on is None


def test_stored_year_beyond_the_limits_does_not_block_other_edits(lab, analyst, sample):
    Caller(lab, lab.analyst).patch(f"samples/{sample.pk}/", due_on="2150-12-31")
    analyst.open(f"/samples/{sample.pk}/edit/").press("Save", batch="7")
    assert Sample.objects.values_list("batch", "due_on").get() == ("7", date(2150, 12, 31))


@pytest.mark.parametrize("text", ["2026-03-04", "04/03/2026", "04032026"])
def test_filter_takes_typed_dates_and_old_links(analyst, sample, text):
    page = analyst.open(f"/samples/?since={text}&until={text}")
    assert "S-1" in page.text and 'name="since" value="04.03.2026"' in page.html
    assert "S-1" not in analyst.open("/samples/?since=5.3.26").text
