import base64
import zipfile

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import IntegrityError, transaction
from django.urls import reverse

from lims.audit import triggers
from lims.integrity.checks import problems
from lims.protocols import dossier
from lims.protocols.models import Signature
from tests.api.caller import Caller

pytestmark = pytest.mark.usefixtures("unprinted")
SIGNED = b"\x30\x82 not really a signature"


@pytest.fixture
def protocol(lab):
    lab.verified()
    return lab.issue(lab.draft("S-1"))


def test_a_signature_is_kept_unchecked_and_travels_with_the_dossier(lab, protocol):
    pages, file = lab.pages(lab.qa), SimpleUploadedFile("protocol.pdf.sig", SIGNED)
    page = pages.post(reverse("protocol-sign", args=[protocol.pk]), {"file": file}, follow=True)
    assert "has not checked it" in page.text
    signature = Signature.objects.get()
    assert pages.get(signature.get_absolute_url()).content == SIGNED
    with zipfile.ZipFile(dossier.archive(protocol)) as packed:
        name = f"signatures/{signature.pk}-protocol.pdf.sig"
        assert packed.read(name) == SIGNED
        assert name in packed.read("SHA256SUMS").decode()
        assert "has not checked it" in packed.read("dossier.html").decode()
    assert list(problems()) == []
    with pytest.raises(IntegrityError), transaction.atomic():
        Signature.objects.all().delete()
    triggers.remove()
    Signature.objects.all().delete()
    assert "protocols_signature)" in "".join(problems())


def test_only_a_new_sig_file_of_an_issued_protocol_is_taken(lab, protocol):
    qa, file = Caller(lab, lab.qa), {"name": "a.SIG", "content": base64.b64encode(SIGNED).decode()}
    path = f"protocols/{protocol.pk}/signatures/"
    qa.post(f"protocols/{lab.draft('S-1').pk}/signatures/", file, 409)
    qa.post(path, file | {"name": "a.pdf"}, 409)
    qa.post(path, file | {"content": ""}, 409)
    made = qa.post(path, file, 201)
    qa.post(path, file, 409)
    assert qa.get(f"protocols/{protocol.pk}/")["signatures"] == [made]
    assert qa.get(f"protocol-signatures/{made['id']}/file/") == SIGNED


def test_a_form_without_a_file_says_so(lab, protocol):
    page = lab.pages(lab.qa).post(reverse("protocol-sign", args=[protocol.pk]))
    assert "This field is required" in page.text
