from datetime import timedelta

from django.utils import timezone

from lims.lab.models import Profile
from lims.protocols.numbering import take_number
from tests.api.caller import Caller


def test_the_count_starts_at_the_given_number_in_that_year_only_and_never_goes_back(lab):
    qa, now, year = Caller(lab, lab.qa), timezone.now(), Profile.get().today.year
    qa.patch("lab/profile/", first_number=812)
    assert [take_number(now), take_number(now)] == [f"812/{year}", f"813/{year}"]
    qa.patch("lab/profile/", first_number=5)
    assert take_number(now) == f"814/{year}"
    assert take_number(now + timedelta(366)).startswith("1/")


def test_a_count_with_no_year_takes_the_given_number_whenever_it_is_first_used(lab):
    Caller(lab, lab.qa).patch("lab/profile/", first_number=40, numbering="P-{nnnn}")
    assert take_number(timezone.now() + timedelta(366)) == "P-0040"
