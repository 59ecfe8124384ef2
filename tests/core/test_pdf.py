import io

import pytest
import segno
from pypdf import PdfReader

from lims.core import pdf
from lims.core.errors import Refused


def text_of(content):
    return PdfReader(io.BytesIO(content)).pages[0].extract_text()


def test_documents_begun_together_each_get_their_own_pdf():
    jobs = [pdf.begin(f"<p>Проба {n}</p>") for n in range(4)]
    assert [text_of(job.result()) for job in jobs] == [f"Проба {n}" for n in range(4)]


def test_a_printer_that_died_while_idle_is_replaced():
    pdf.render("")
    pdf._readers.process.kill()
    pdf._readers.process.wait()
    assert text_of(pdf.render("<p>again</p>")) == "again"


def test_a_printer_that_dies_in_mid_document_refuses_it_and_prints_the_next(monkeypatch):
    pdf.render("")
    with monkeypatch.context() as patch:
        patch.setattr(pdf.pickle, "dump", lambda *_: pdf._readers.process.kill())
        with pytest.raises(Refused):
            pdf.render("<p>lost</p>")
    assert text_of(pdf.render("<p>next</p>")) == "next"


def test_a_long_document_leaves_no_process_holding_its_memory():
    pdf.render("")
    process = pdf._readers.process
    assert text_of(pdf.render(f"<p>long</p><!-- {'x' * 300_000} -->")) == "long"
    assert process.poll() is not None


def test_a_printer_that_hangs_is_ended(monkeypatch, tmp_path):
    (script := tmp_path / "hung.py").write_text("import time; time.sleep(600)")
    monkeypatch.setattr(pdf.pdf_process, "__file__", str(script))
    monkeypatch.setattr(pdf, "_PATIENCE", 0.2)
    with pytest.raises(Refused):
        pdf._Printer().print("<p>never</p>")


def test_a_broken_library_is_reported_with_its_own_error(monkeypatch, tmp_path):
    (tmp_path / "weasyprint.py").write_text("raise ValueError('half installed')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(RuntimeError, match="half installed"):
        pdf._Printer().print("<p>never</p>")


def test_a_qr_code_is_drawn():
    """WeasyPrint 68.0 left it out and said nothing."""
    code = segno.make("https://lims.example.org/p/1/").svg_data_uri(border=0)
    page = PdfReader(io.BytesIO(pdf.render(f'<img src="{code}">'))).pages[0]
    assert page.get_contents().get_data().count(b" l\n") > 100  # a line for each run of modules
