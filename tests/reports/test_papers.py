"""Labels, the QC report and the validation record."""

from dataclasses import replace
from datetime import UTC, date, datetime

import pytest

from lims.charts.models import Chart
from lims.charts.periods import Period
from lims.reports import labels, qc, validation
from methods.selftest.runner import run_selftest
from tests.documents import DAY_2, DAY_3, checks, control, parallels, standards
from tests.protocols.papers import AWKWARD, pages_of, reader_of, text_of


def test_each_sample_gets_one_label_of_58_by_40_mm(lab):
    received = datetime(2026, 2, 28, 21, 30, tzinfo=UTC)
    samples = lab.register("Ё-1", "W" * 100, description=AWKWARD, received_at=received)
    made = labels.labels(samples)
    first, second = pages_of(made)
    assert all(part in first for part in ("Ё-1", "01.03.2026", "α-пинен"))
    assert second.count("W") == 100
    box = reader_of(made).pages[0].mediabox
    assert [side / 72 * 25.4 for side in (box.width, box.height)] == pytest.approx([58, 40], 1e-3)


@pytest.fixture
def chart(lab):
    lab.run(standards(), parallels("S-1", 2.0, 2.1))
    lab.run(checks(off=5), checks(), control(2.1), at=f"{DAY_2}T09:00")
    lab.run(checks(), control(1.9), at=f"{DAY_3}T09:00")
    return Chart.objects.get(kind="accuracy")


def test_the_qc_report_counts_the_periods_checks_and_lists_the_failures(chart):
    text = text_of(qc.report(chart, Period()))
    assert "Period: 02.03.2026" in text  # with no start, that of the first run
    assert "stability 6 2" in text.lower()  # three rounds of two; the first read 5 % high
    assert "Investigations" in text
    later = text_of(qc.report(chart, Period(since=date(2026, 3, 4))))
    assert "stability 2 0" in later.lower()
    assert "Investigations" not in later


def test_a_periods_points_come_with_their_limits(chart):
    headings, rows = qc.point_table([chart], Period(until=date(2026, 3, 3)))
    (point,) = (dict(zip(headings, row, strict=True)) for row in rows)
    # Kк = 0.1 of 2 is 5 %; K = 0.84 × 12 %, and action is at 1.5 K.
    figures = [point[name] for name in ("Value", "Centre", "Warning limit", "Action limit")]
    assert figures == pytest.approx([5, 0, 10.08, 15.12])


def test_the_validation_record_says_whether_every_figure_agrees(lab):
    case = min(run_selftest(), key=lambda case: len(case.figures))
    text = text_of(validation.record([case], "Test lab"))
    for part in ("Test lab", "7.11.2", "Every figure agrees", "not an attestation", case.name):
        assert part in text
    wrong = replace(case, figures=(case.figures[0]._replace(agreed=False),))
    assert "Do not use this installation" in text_of(validation.record([wrong]))
