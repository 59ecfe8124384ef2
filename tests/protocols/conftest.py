import pytest

from lims.core import pdf


@pytest.fixture
def unprinted(monkeypatch):
    """For tests that never read the PDF: its HTML stands in for it, at a tenth of the cost."""
    monkeypatch.setattr(pdf, "render", lambda html, **_: html.encode())
