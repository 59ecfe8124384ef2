"""What looks wrong in a sequence but may be right: the analyst confirms it before the run."""

from collections.abc import Iterator

from django.db.models.functions import Coalesce
from django.utils.translation import gettext as _

from lims.calibrations.selectors import latest_before
from lims.calibrations.services import moment_of
from lims.runs.models import Run
from lims.sequences.builder import Preview
from lims.sequences.dilutions import implied_dilutions
from lims.sequences.models import Sequence, SourceFile
from lims.sequences.selectors import files_of
from lims.sequences.sheet import Sheet
from methods.common.document import OF_A_SAMPLE, Kind


def add_cautions(sequence: Sequence, preview: Preview) -> None:
    sheet, texts = preview.layout.sheet, preview.cautions
    used = sheet.used_rows()
    if sequence.imported:
        latest = latest_before(moment_of(sequence.instrument, sequence.method)).items()
        lines = {name: row.curve.line for name, row in latest if row.curve and row.curve.line}
        preview.implied = implied_dilutions(preview.layout.imported, lines)
    if missing := [index for index, each in preview.implied.items() if not each.is_entered]:
        text = _("The vendor's amounts imply a dilution that is not entered. Rows: %(rows)s.")
        texts.append(text % {"rows": row_numbers(missing)})
    paired = {i: row for i, row in used.items() if row.kind in (*OF_A_SAMPLE, Kind.CONTROL)}
    if guessed := [i for i, row in paired.items() if row.guessed and row.guessed == row.replicate]:
        text = _(
            "Rows of one name are taken as parallels. Give repeated injections of one solution "
            "the same number. Rows: %(rows)s."
        )
        texts.append(text % {"rows": row_numbers(guessed)})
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


def row_numbers(rows: list[int]) -> str:
    return ", ".join(str(index + 1) for index in rows[:40]) + ("…" if len(rows) > 40 else "")


def _files_in_other_runs(sequence: Sequence) -> Iterator[str]:
    blobs = files_of(sequence).values("blob")
    twins = SourceFile.objects.filter(blob__in=blobs, upload__sequence__is_open=False)
    twins = twins.annotate(run=Coalesce("upload__sequence__run", "upload__sequence__amends"))
    twins = twins.exclude(upload__sequence=sequence).exclude(run=None)
    names = dict(twins.values_list("run", "name"))
    for run in Run.objects.filter(pk__in=names, is_annulled=False).values_list("pk", flat=True):
        name = names[run]
        yield _("The file “%(name)s” is already in run № %(run)s.") % {"name": name, "run": run}
