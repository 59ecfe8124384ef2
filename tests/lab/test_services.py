import io

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from PIL import Image

from lims.accounts.models import User
from lims.core.errors import Refused
from lims.core.models import Blob
from lims.lab import services
from lims.lab.models import Instrument, Profile
from tests.documents import ACIDS, PASSWORD, standards


def test_a_lab_is_founded_once_by_a_head_who_holds_every_staff_role(db):
    def found(login):
        head, profile = User(username=login, full_name="Head"), Profile(pk=1, name="Lab")
        return services.create_lab(profile=profile, head=head, password=PASSWORD)

    assert found("first").roles == ["analyst", "qa", "admin"]
    with pytest.raises(Refused):
        found("second")


def test_an_analyst_cannot_switch_a_gate_off(lab):
    with pytest.raises(PermissionDenied):
        services.save_profile(user=lab.analyst, profile=Profile.get())


@pytest.mark.parametrize("code", ["HPLC-1", "hplc-1", "НРLС–1"])
def test_instruments_cannot_have_codes_that_look_alike(lab, code):
    with pytest.raises(ValidationError, match="one like it"):
        services.save_instrument(user=lab.admin, instrument=Instrument(code=code))


def test_a_run_finds_its_instrument_in_any_case_and_notes_the_method(lab):
    instrument = lab.run(standards(), instrument="hplc-1").instrument
    assert (instrument, instrument.methods) == (lab.hplc, [ACIDS])


def test_a_logo_is_kept_only_as_pixels(lab):
    Image.new("RGB", (8, 8)).save(jpeg := io.BytesIO(), "JPEG")
    profile = services.save_profile(user=lab.admin, profile=Profile.get(), logo=jpeg.getvalue())
    assert Blob.read(profile.logo_id).startswith(b"\x89PNG")
    with pytest.raises(ValidationError, match="logo"):
        services.save_profile(user=lab.admin, profile=profile, logo=b"<svg/>")
