"""What looks wrong in a sequence but may be right: the analyst confirms it before the run."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

from django.utils.translation import gettext as _

from lims.calibrations.selectors import latest_before
from lims.calibrations.services import moment_of
from lims.core.i18n import get_translator
from lims.sequences.builder import Preview
from lims.sequences.entries import ImportedEntries
from lims.sequences.models import Sequence, SourceFile
from lims.sequences.selectors import files_of
from lims.sequences.sheet import OTHER, Row, Sheet
from methods.common.document import OF_A_SAMPLE, Injection, Kind
from methods.common.fitting import Line, fit
from methods.common.numbers import round_to, to_decimal
from methods.common.schema import Invalid

# A vendor's curve may be weighted or bent, so its amounts follow ours only this closely.
_SAME_FACTOR = Fraction(7, 100)
# Where even its standards' amounts lie off one line, it changed its curve from file to file.
_ROUGHLY = Fraction(25, 100)
_ON_THE_LINE = Fraction(1, 100)


def add_cautions(sequence: Sequence, preview: Preview) -> None:
    sheet, texts = preview.layout.sheet, preview.cautions
    used = sheet.used_rows()
    if sequence.imported:
        preview.dilutions = _implied_dilutions(sequence, preview.layout.imported)
    if preview.dilutions:
        text = _("The vendor's amounts imply a dilution that is not entered. Rows: %(rows)s.")
        texts.append(text % {"rows": _numbers(list(preview.dilutions))})
    if guessed := [i for i, row in used.items() if row.guessed and row.guessed == row.replicate]:
        text = _(
            "Rows of one name are taken as parallels. Give repeated injections of one solution "
            "the same number. Rows: %(rows)s."
        )
        texts.append(text % {"rows": _numbers(guessed)})
    proposed = Sheet.parse({"values": sequence.proposed})
    untouched = {
        row.name: None
        for row in used.values()
        if not (values := sheet.values_of(row)).code
        and values.amounts.items() & proposed.values_of(row).amounts.items()
    }
    if untouched:
        text = _("These assigned values were proposed, not typed. Check them: %(names)s.")
        texts.append(text % {"names": ", ".join(untouched)})
    if sequence.imported:
        texts += _files_in_other_runs(sequence)


def _numbers(rows: list[int]) -> str:
    return ", ".join(str(index + 1) for index in rows[:40]) + ("…" if len(rows) > 40 else "")


def _files_in_other_runs(sequence: Sequence) -> Iterator[str]:
    blobs = files_of(sequence).values("blob")
    twins = SourceFile.objects.filter(blob__in=blobs, upload__sequence__run__isnull=False)
    twins = twins.exclude(upload__sequence=sequence)
    for run, name in dict(twins.values_list("upload__sequence__run", "name")).items():
        yield _("The file “%(name)s” is already in run № %(run)s.") % {"name": name, "run": run}


def _amounts(row: Row, imported: ImportedEntries) -> Iterator[tuple[str, Fraction, Fraction]]:
    for peak in (peak for entry in imported.of(row) for peak in entry["peaks"]):
        analyte, area = imported.match(peak["name"]), Fraction(peak["figures"]["area"])
        if analyte and analyte != OTHER and peak["amount"] and area > 0:
            yield analyte, area, Fraction(peak["amount"])


def _vendor_lines(
    sequence: Sequence, imported: ImportedEntries
) -> dict[str, tuple[Line, Fraction]]:
    """Area against amount, and its tolerance: by the vendor's standards, else the lab's curve."""
    points = defaultdict(list)
    for row in imported.sheet.used_rows().values():
        if row.kind in (Kind.CALIBRATION, Kind.CHECK):
            for analyte, area, amount in _amounts(row, imported):
                points[analyte].append((amount, area))
    latest = latest_before(moment_of(sequence.instrument, sequence.method))
    lines = {name: row.curve.line for name, row in latest.items() if row.curve}
    lines |= {name: line for name, own in points.items() if (line := fit(own, intercept=True))}

    def margin(line: Line, own: list[tuple[Fraction, Fraction]]) -> Fraction:
        off = (abs(line.slope * amount + line.intercept - area) / area for amount, area in own)
        return _ROUGHLY if max(off, default=0) > _ON_THE_LINE else _SAME_FACTOR

    rising = {name: line for name, line in lines.items() if line and line.slope > 0}
    return {name: (line, margin(line, points[name])) for name, line in rising.items()}


def _implied_dilutions(sequence: Sequence, imported: ImportedEntries) -> dict[int, str]:
    lines, factors = _vendor_lines(sequence, imported), {}
    for index, row in imported.sheet.used_rows().items():
        peaks = [peak for peak in _amounts(row, imported) if peak[0] in lines]
        if row.kind not in (*OF_A_SAMPLE, Kind.CONTROL) or not peaks:
            continue
        analyte, area, amount = max(peaks, key=lambda peak: peak[1])
        line, margin = lines[analyte]
        if area < 5 * abs(line.intercept):  # too near the line's zero to tell
            continue
        implied = amount * line.slope / (area - line.intercept)
        if implied > 1 + margin and abs(implied - _entered_factor(row)) > implied * margin:
            figures = round_to(implied, 2 - to_decimal(implied).adjusted())
            factors[index] = get_translator().number(figures.normalize())
    return factors


def _entered_factor(row: Row) -> Fraction:
    try:
        injection = {"kind": Kind.SAMPLE, "name": "-", "dilution": row.dilution, "peaks": ()}
        return Injection.parse(injection).factor
    except Invalid:
        return Fraction(1)
