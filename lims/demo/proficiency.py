"""Two rounds, one with a failure and its closed investigation; another lab; a verification."""

from contextlib import suppress
from datetime import timedelta
from decimal import Decimal

from django.db import transaction

from lims.core.errors import Refused
from lims.demo.bench import ACIDS, ANIONS, DAYS, Bench
from lims.lab.models import Instrument
from lims.proficiency import services, verification
from lims.proficiency.models import Comparison, Round, Score, Verification
from lims.results import investigations
from lims.results.models import Result

_FIGURES = ("value", "uncertainty", "assigned", "assigned_uncertainty", "sigma")


def show_proficiency(bench: Bench) -> None:
    acids = {"malic": "1.92 0.23 1.85 0.06 0.11", "citric": "8.11 0.97 8.36 0.21 0.50"}
    _round(bench, 45, "ДЕМО-МСИ-1", ACIDS, "Сок апельсиновый", "г/дм³", acids)
    anions = {
        "chloride": "41.20 6.18 39.8 1.2 2.8",
        "nitrate": "18.90 3.78 16.1 0.6 1.2",
        "phosphate": "61.40 9.21 188 5 13",
    }
    *_passed, failed = _round(bench, 20, "ДЕМО-МСИ-2", ANIONS, "Сок яблочный", "мг/дм³", anions)
    assert failed.investigation
    investigations.update(
        user=bench.qa,
        investigation=failed.investigation,
        cause="В форму провайдера внесён результат в пересчёте на фосфор, а не на фосфат-ион.",
        action="Форму перед отправкой сверяет второй сотрудник. Протоколы не затронуты.",
        close=True,
    )
    bench.at(bench.today, 8)
    _comparison(bench)
    _verification(bench)


def _round(
    bench: Bench, ago: int, code: str, method: str, item: str, unit: str, rows: dict[str, str]
) -> list[Score]:
    bench.at(bench.today - timedelta(ago), 17)
    held = Round(provider="Условный провайдер МСИ", code=code, day=bench.day)
    held.remark = "Демонстрация: провайдер и все значения вымышлены."
    services.save_round(user=bench.analyst, round=held)
    scores = []
    for analyte, row in rows.items():
        figures = dict(zip(_FIGURES, map(Decimal, row.split()), strict=True))
        score = Score(round=held, method=method, analyte=analyte, item=item, unit=unit, **figures)
        scores.append(services.save_score(user=bench.analyst, score=score))
    return scores


def _comparison(bench: Bench) -> None:
    ours = Result.objects.filter(analyte="citric", standing=True, status="ok").latest("pk")
    comparison = Comparison(
        day=bench.today,
        method=ACIDS,
        analyte="citric",
        item=ours.sample.description[:200],
        sample=ours.sample,
        unit="г/дм³",
        laboratory="Условная лаборатория заказчика",
        other_value=ours.outcome.value + Decimal("0.46"),
    )
    services.save_comparison(user=bench.analyst, comparison=comparison)


def _verification(bench: Bench) -> None:
    report = Verification(instrument=Instrument.objects.get(code="HPLC-1"), method=ACIDS)
    # It ends before the control sample's drift begins.
    report.since, report.until = bench.today - timedelta(DAYS), bench.today - timedelta(16)
    bench.qa.set_password(password := "only while the history is written")
    with suppress(Refused), transaction.atomic():  # without Pango there is no PDF to sign
        verification.sign(user=bench.qa, report=report, password=password)
