import io

import pytest
from pypdf import PdfReader

from lims.core import pdf
from lims.core.errors import Refused


def text_of(content):
    return PdfReader(io.BytesIO(content)).pages[0].extract_text()


def test_documents_begun_together_each_get_their_own_pdf():
    jobs = [pdf.begin(f"<p>Проба {n}</p>") for n in range(4)]
    assert [text_of(job.result()) for job in jobs] == [f"Проба {n}" for n in range(4)]


def test_a_printer_that_died_while_idle_is_replaced():
    pdf.warm_up()
    pdf._printer.process.kill()
    pdf._printer.process.wait()
    assert text_of(pdf.render("<p>again</p>")) == "again"


def test_a_printer_that_dies_in_mid_document_refuses_it_and_prints_the_next(monkeypatch):
    pdf.warm_up()
    with monkeypatch.context() as patch:
        patch.setattr(pdf.pickle, "dump", lambda *_: pdf._printer.process.kill())
        with pytest.raises(Refused):
            pdf.render("<p>lost</p>")
    assert text_of(pdf.render("<p>next</p>")) == "next"


def test_a_long_document_leaves_no_process_holding_its_memory():
    pdf.warm_up()
    process = pdf._printer.process
    assert text_of(pdf.render(f"<p>long</p><!-- {'x' * 300_000} -->")) == "long"
    assert process.poll() is not None
