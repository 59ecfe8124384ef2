"""What the PDF says. A sample at 2.0 and 2.1 has the mean 2.05; δ = 12 %, so Δ = 0.246."""

import http.server
import threading
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from lims.core import pdf
from lims.core.errors import Refused
from lims.lab.models import Profile
from lims.lab.services import save_profile
from lims.protocols import rendering, services
from lims.results.services import order_method
from lims.samples.models import Sample, Specification
from lims.samples.services import save_specification
from lims.supplies.models import Certificate, RoomLog
from lims.supplies.services import save_certificate, save_room_log
from lims.verification.services import verify
from tests.documents import ACIDS, parallels, standards
from tests.protocols.papers import (
    AWKWARD,
    CONDITIONS,
    OILS,
    oil_profile,
    pages_of,
    png,
    reader_of,
    release_holds,
    text_of,
    verified_oil,
)

LINALOOL = {"id": "linalool", "name": "Linalool", "minimum": "20", "maximum": "45"}
CAMPHOR = {"id": "camphor", "name": "Camphor", "maximum": "1.5"}
AREAS = {"linalool": 300, "camphor": 700}  # 30 and 70 % of their sum


def measured(lab, code="S-1", **fields):
    lab.register(code, **fields)
    run = lab.run(standards(), parallels(code, 2.0, 2.1))
    release_holds(lab, run)
    verify(user=lab.qa, run=run)


def test_a_protocol_has_every_item_of_clause_7_8_2_1(lab):
    lab.configure(location="Hall 3", accreditation="RA.RU.00XX00")
    received = datetime(2026, 3, 1, 9, tzinfo=UTC)
    measured(lab, received_at=received, sampled_on=date(2026, 2, 27), sampling="By plan 5")
    protocol = lab.issue(lab.draft("S-1"))
    today = Profile.get().today
    items = {
        "a": ["Test protocol"],
        "b": ["Test lab", "1 Example Street", "RA.RU.00XX00"],
        "c": ["Place of testing Hall 3"],
        "d": [f"№ 1/{today.year}", "Page 1 of 1", "End of the protocol"],
        "e": ["Juice Co", "2 Orchard Road"],
        "f": ["GOST 32771-2014 «Juice products. Determination of organic acids by"],
        "g": ["Sample S-1", "Description * Juice", "Condition on receipt sealed"],
        "h": ["Date of receipt 01.03.2026", "Date of sampling 27.02.2026"],
        "i": ["Dates of testing 02.03.2026"],
        "j": [f"of {today:%d.%m.%Y}"],
        "k": ["Sampling plan and method By plan 5"],
        "l": ["relate only to the samples tested"],
        "m": ["Mass concentration of citric acid 2.05 ± 0.25 g/dm³ GOST 32771-2014"],
        "n": ["Deviations from the method none"],
        "o": ["APPROVED The qa", "Authorised by: The qa"],
        "p": ["no result comes from an external provider"],
        "7.8.2.2": ["* Stated by the customer"],
        "signature": ["not a qualified electronic signature"],
    }
    text = text_of(protocol)
    assert [
        (item, part) for item, parts in items.items() for part in parts if part not in text
    ] == []
    assert "DRAFT" not in text


def test_a_russian_protocol_is_russian_whoever_issues_it(lab):
    measured(lab)
    text = text_of(lab.issue(lab.draft("S-1", language="ru")))
    result = "Массовая концентрация лимонной кислоты 2,05 ± 0,25 г/дм³"
    for part in (result, "Страница 1 из 1", "Конец протокола"):
        assert part in text
    assert "protocol" not in text


def test_the_file_is_pdf_a_with_its_fonts_its_logo_and_its_author(lab):
    save_profile(user=lab.admin, profile=Profile.get(), logo=png())
    measured(lab)
    reader = reader_of(lab.issue(lab.draft("S-1")))
    assert b'pdfaid:part="3"' in reader.root_object["/Metadata"].get_data()
    assert reader.root_object["/OutputIntents"]
    for font in reader.pages[0]["/Resources"]["/Font"].values():
        assert "/FontFile2" in font["/DescendantFonts"][0]["/FontDescriptor"]
    assert [image.image.size for image in reader.pages[0].images] == [(120, 40)]
    assert reader.metadata.author == "Test lab"


def test_a_draft_is_marked_on_every_page_and_signed_by_nobody(lab):
    measured(lab)
    pages = pages_of(rendering.pdf_for(lab.draft("S-1", remarks="A line.\n" * 60)))
    assert len(pages) > 1
    assert all("DRAFT, not issued" in page for page in pages)
    assert "Authorised by" not in " ".join(pages)


def test_200_rows_and_long_remarks_are_all_there_under_repeated_headings(lab):
    names = [f"c{n:03}" for n in range(200)]
    oil_profile(lab, [{"id": n, "name": f"Terpene {n}"} for n in names], conditions=CONDITIONS)
    verified_oil(lab, dict.fromkeys(names, 10), oil="test")  # 100 / 200 = 0.50 % each
    remarks = " ".join(f"word{n}" for n in range(1100))
    protocol = lab.issue(lab.draft("OIL-1", remarks=remarks))
    pages = pages_of(protocol)
    text = " ".join(pages)
    assert [
        name for name in names if f"Terpene {name}, share of the peak area — 0.50" not in text
    ] == []
    assert set(remarks.split()) <= set(text.split())
    for n, page in enumerate(pages, start=1):
        assert f"Page {n} of {len(pages)}" in page
        assert f"Test protocol № {protocol.number}" in page
        assert "Terpene" not in page or "Sample OIL-1 Quantity Retention index Result" in page
    assert ["End of the protocol" in page for page in pages] == [False] * (len(pages) - 1) + [True]


def test_awkward_text_is_printed_as_it_was_typed(lab):
    measured(lab, "<b>x</b>", description=AWKWARD)
    text = text_of(lab.issue(lab.draft("<b>x</b>", remarks=AWKWARD)))
    assert text.count(AWKWARD) == 2
    assert "Sample <b>x</b>" in text


def test_a_character_that_no_font_has_is_printed_as_its_code():
    # Private use, and a control character: no machine's fonts draw them.
    assert text_of(pdf.render("<p>a\U0010fffdb\x01c ± α</p>")) == "a[U+10FFFD]b[U+0001]c ± α"
    assert text_of(pdf.render("<p>next</p>")) == "next"


def test_eleven_samples_take_two_pages_and_say_once_what_they_share(lab):
    codes = [f"S-{n:02}" for n in range(11)]
    lab.register(*codes)
    run = lab.run(standards(), *(parallels(c, 2 + n / 100, 2.1) for n, c in enumerate(codes)))
    verify(user=lab.qa, run=run)
    pages = pages_of(lab.issue(lab.draft(*codes)))
    text = " ".join(pages)
    assert len(pages) <= 2
    assert text.count("Mass concentration of citric acid") == 11
    for shared in ("Condition on receipt sealed", "Equipment HPLC-1", "Tested by The analyst"):
        assert text.count(shared) == 1


def test_no_page_break_parts_a_verdict_from_its_sample_or_a_label_from_its_value(lab):
    limit = {"method": ACIDS, "analyte": "citric", "unit": "g/dm³", "maximum": "2.2"}
    wanted = Specification(name="TU", content={"rule": "simple", "limits": [limit]})
    measured(lab, specification=save_specification(user=lab.qa, specification=wanted))
    html, breaks = rendering.html_of(lab.issue(lab.draft("S-1")).snapshot), set()
    for gap in range(126, 186, 10):  # mm; so that the page ends at one place after another
        spacer = f'<div style="height: {gap}mm"></div><h2 class="title">'
        pages = pages_of(pdf.render(html.replace('<h2 class="title">', spacer)))
        [table] = [page for page in pages if "Statement of conformity" in page]
        assert "Sample S-1 Quantity" in table
        assert any("Decision rule Simple acceptance" in page for page in pages)
        breaks.add(pages.index(table))
    assert breaks == {0, 1}


def test_a_sample_received_at_half_past_midnight_has_the_moscow_date(lab):
    measured(lab, received_at=datetime(2026, 2, 28, 21, 30, tzinfo=UTC))  # Moscow is UTC+3
    assert "Date of receipt 01.03.2026" in text_of(lab.issue(lab.draft("S-1")))


def test_the_room_and_the_verification_of_the_day_are_printed(lab):
    log = RoomLog(day=date(2026, 3, 2), temperature=Decimal("22.5"), humidity=Decimal(50))
    save_room_log(user=lab.analyst, log=log)
    year = {"valid_from": date(2026, 1, 1), "valid_until": date(2026, 12, 31)}
    save_certificate(
        user=lab.qa, certificate=Certificate(instrument=lab.hplc, number="V-7", **year)
    )
    measured(lab)
    text = text_of(lab.issue(lab.draft("S-1")))
    assert "02.03.2026: air temperature 22.5 °C; relative humidity 50 %" in text
    assert "verification V-7, valid until 31.12.2026" in text


def test_an_ordered_analyte_without_a_result_is_named_as_absent(lab):
    measured(lab, analytes=["citric", "malic"])
    assert "Not in this protocol Malic acid" in text_of(lab.issue(lab.draft("S-1")))


@pytest.mark.parametrize(
    ("rule", "named", "decision"),
    [
        ("simple", "Simple acceptance", "at most 2.2 conforms"),  # 2.05 ≤ 2.2
        ("guard_band", "Guard band", "at most 2.2 does not conform"),  # 2.05 + 0.25 > 2.2
    ],
)
def test_conformity_names_its_specification_and_its_rule(lab, rule, named, decision):
    limit = {"method": ACIDS, "analyte": "citric", "unit": "g/dm³", "maximum": "2.2"}
    wanted = Specification(name="TU 10.32", content={"rule": rule, "limits": [limit]})
    measured(lab, specification=save_specification(user=lab.qa, specification=wanted))
    text = text_of(lab.issue(lab.draft("S-1")))
    for part in ("Specification TU 10.32", f"Decision rule {named}", decision):
        assert part in text


def test_an_oil_protocol_has_every_item_of_section_12(lab):
    oil_profile(lab, [LINALOOL, CAMPHOR], conditions=CONDITIONS)
    verified_oil(lab, AREAS, oil="test")
    text = text_of(lab.issue(lab.draft("OIL-1")))
    for part in ("Sample OIL-1", "ISO 7359", *CONDITIONS.values(), "peak area — 30.00", "20 – 45"):
        assert part in text
    assert "≤ 1.5 (outside)" in text


def test_an_oil_is_not_issued_until_its_profile_has_the_conditions(lab):
    oil_profile(lab, [LINALOOL, CAMPHOR])
    verified_oil(lab, AREAS, oil="test")
    with pytest.raises(Refused, match="section 12"):
        lab.issue(lab.draft("OIL-1"))


def test_an_oil_measured_without_a_profile_takes_section_12_from_its_test(lab):
    verified_oil(lab, AREAS, quantitation="normalization", components=list(AREAS))
    draft = lab.draft("OIL-1")
    with pytest.raises(Refused, match="section 12"):
        lab.issue(draft)
    oil_profile(lab, [LINALOOL, CAMPHOR], conditions=CONDITIONS)
    order_method(user=lab.qa, sample=Sample.objects.get(), method=OILS, analytes=[], oil="test")
    text = text_of(lab.issue(draft))
    assert "FID, 250 °C" in text
    assert "Quantitation normalization" in text


def test_the_qr_page_tells_only_the_state_and_the_checksum(lab, client):
    lab.configure(public_url="https://lims.example.org/")
    measured(lab)
    protocol = lab.issue(lab.draft("S-1"))
    address = f"/p/{protocol.token}/"
    assert f"https://lims.example.org{address}" in text_of(protocol).replace(" ", "")
    page = client.get(address).text
    assert "is current" in page
    assert protocol.pdf_id in page
    assert not any(secret in page for secret in ("Juice Co", "S-1", "2.05"))
    replacement = services.replace(user=lab.qa, protocol=protocol, reason="A slip")
    assert client.get(f"/p/{replacement.token}/").status_code == 404
    lab.issue(replacement)
    assert "has been replaced" in client.get(address).text
    services.withdraw(user=lab.qa, protocol=replacement, reason="Asked")
    assert "has been withdrawn" in client.get(f"/p/{replacement.token}/").text


def test_the_renderer_fetches_nothing(tmp_path):
    asked = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    (picture := tmp_path / "picture.png").write_bytes(png())
    (style := tmp_path / "style.css").write_text("p::after { content: 'styled' }")
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            made = pdf.render(
                f'<link rel="stylesheet" href="{style.as_uri()}"><p>plain</p>'
                f'<link rel="attachment" href="{style.as_uri()}"><img src="{picture.as_uri()}">'
                f'<img src="http://127.0.0.1:{server.server_port}/picture.png">'
            )
        finally:
            server.shutdown()
    reader = reader_of(made)
    assert (asked, list(reader.pages[0].images), dict(reader.attachments)) == ([], [], {})
    assert text_of(made).strip() == "plain"
