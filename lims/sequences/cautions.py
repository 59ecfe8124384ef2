"""What looks wrong in a draft but may be right.

The analyst confirms it before the run is stored.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from django.utils.translation import gettext as _

from lims.calibrations.selectors import latest_before
from lims.calibrations.services import moment_of
from lims.core.i18n import get_translator
from lims.sequences.building import Built
from lims.sequences.entries import Imported
from lims.sequences.models import Draft, SourceFile
from lims.sequences.sheet import OTHER, SOLUTION, Row, Sheet, is_used, solution_key
from methods.common.document import OF_A_SAMPLE, Kind
from methods.common.fitting import Line, fit
from methods.common.numbers import parse_number, round_to, to_decimal

# A vendor's curve may be weighted or bent, so its amounts follow ours only this closely.
_SAME_FACTOR = Fraction(7, 100)
# Where even its standards' amounts lie off one line, it changed its curve from file to file.
_ROUGHLY = Fraction(25, 100)
_ON_THE_LINE = Fraction(1, 100)


@dataclass(frozen=True)
class Cautions:
    texts: list[str]
    dilutions: dict[int, str]  # the factor that the vendor's amount implies, by row


def cautions(draft: Draft, sheet: Sheet, imported: Imported, built: Built) -> Cautions:
    used = {index: row for index, row in enumerate(sheet.rows) if is_used(row)}
    dilutions = _implied_dilutions(draft, used, imported)
    texts = []
    if dilutions:
        text = _("The vendor's amounts imply a dilution that is not entered. Rows: %(rows)s.")
        texts.append(text % {"rows": _numbers(list(dilutions))})
    if guessed := [i for i, row in used.items() if row.get("guessed", "-") == row.get("replicate")]:
        text = _(
            "Rows of one name are taken as parallels. Give repeated injections of one solution "
            "the same number. Rows: %(rows)s."
        )
        texts.append(text % {"rows": _numbers(guessed)})
    untouched = {
        row["name"]: None
        for row in used.values()
        if (key := solution_key(row))
        and not sheet.values.get(key, {}).get(SOLUTION)
        and draft.proposed.get(key, {}).items() & sheet.values.get(key, {}).items()
    }
    if untouched:
        text = _("These assigned values were proposed, not typed. Check them: %(names)s.")
        texts.append(text % {"names": ", ".join(untouched)})
    return Cautions([*built.cautions, *texts, *_seen_before(draft)], dilutions)


def _numbers(rows: list[int]) -> str:
    return ", ".join(str(index + 1) for index in rows[:40]) + ("…" if len(rows) > 40 else "")


def _seen_before(draft: Draft) -> Iterator[str]:
    if not draft.imported:
        return
    blobs = SourceFile.objects.filter(upload__draft=draft).values("blob")
    twins = SourceFile.objects.filter(blob__in=blobs, upload__draft__run__isnull=False)
    runs = dict(twins.exclude(upload__draft=draft).values_list("upload__draft__run", "name"))
    for run, name in runs.items():
        yield _("The file “%(name)s” is already in run № %(run)s.") % {"name": name, "run": run}


def _amounts(row: Row, imported: Imported) -> Iterator[tuple[str, Fraction, Fraction]]:
    for peak in (peak for entry in imported.of(row) for peak in entry["peaks"]):
        analyte, area = imported.resolve(peak["name"]), Fraction(peak["figures"]["area"])
        if analyte and analyte != OTHER and peak["amount"] and area > 0:
            yield analyte, area, Fraction(peak["amount"])


def _vendor_lines(
    draft: Draft, rows: list[Row], imported: Imported
) -> dict[str, tuple[Line, Fraction]]:
    """Area against amount, and how closely it holds.

    From the vendor's own standards, or else the lab's last curve.
    """
    points = defaultdict(list)
    for row in rows:
        if row.get("kind") in (Kind.CALIBRATION, Kind.CHECK):
            for analyte, area, amount in _amounts(row, imported):
                points[analyte].append((amount, area))
    latest = latest_before(moment_of(draft.instrument, draft.method))
    lines = {name: row.curve.line for name, row in latest.items() if row.curve}
    lines |= {name: line for name, own in points.items() if (line := fit(own, intercept=True))}

    def margin(line: Line, own: list[tuple[Fraction, Fraction]]) -> Fraction:
        off = (abs(line.slope * amount + line.intercept - area) / area for amount, area in own)
        return _ROUGHLY if max(off, default=0) > _ON_THE_LINE else _SAME_FACTOR

    return {
        name: (line, margin(line, points[name]))
        for name, line in lines.items()
        if line and line.slope > 0
    }


def _implied_dilutions(draft: Draft, used: dict[int, Row], imported: Imported) -> dict[int, str]:
    if not draft.imported:
        return {}
    lines, found = _vendor_lines(draft, list(used.values()), imported), {}
    for index, row in used.items():
        peaks = [peak for peak in _amounts(row, imported) if peak[0] in lines]
        if row.get("kind") not in (*OF_A_SAMPLE, Kind.CONTROL) or not peaks:
            continue
        analyte, area, amount = max(peaks, key=lambda peak: peak[1])
        line, margin = lines[analyte]
        if area < 5 * abs(line.intercept):  # too near the line's zero to tell
            continue
        implied = amount * line.slope / (area - line.intercept)
        aliquot, total = (
            parse_number(row.get(key, "")) or Decimal(1) for key in ("aliquot", "total")
        )
        entered = Fraction(total) / Fraction(aliquot)
        if implied > 1 + margin and abs(implied - entered) > implied * margin:
            figures = round_to(implied, 2 - to_decimal(implied).adjusted())
            found[index] = get_translator().number(figures.normalize())
    return found
