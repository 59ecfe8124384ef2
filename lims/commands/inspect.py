import re
from json import dumps
from pathlib import Path
from typing import Any

from lims import formats
from lims.commands import TRANSLATOR, Failure, _
from lims.commands.tables import print_table
from lims.formats.limits import check_file
from lims.formats.summary import summarize

_REPORT = re.compile(r"(.*)report(\d\d)\.csv", re.IGNORECASE)


def _files(path: Path) -> list[tuple[str, bytes]]:
    """ChemStation's reports come in folders, and its CSV tables are described in Report00.CSV."""
    paths = [path]
    if path.is_dir():
        paths = sorted(
            p for p in path.iterdir() if p.suffix.lower() in (".csv", ".txt", ".cdf", ".tx0")
        )
    elif match := _REPORT.fullmatch(path.name):
        files = sorted(path.parent.iterdir())
        found = ((p, m) for p in files if (m := _REPORT.fullmatch(p.name)))
        beside = {p: m[2] for p, m in found if m[1].casefold() == match[1].casefold()}
        paths = [p for p, n in beside.items() if match[2] == "00" or n in ("00", match[2])] or paths
    for each in paths:
        try:
            check_file(each.stat().st_size)
        except formats.Unreadable as error:
            raise Failure(f"{each}: {TRANSLATOR.translate(error.message)}") from None
    return [(each.as_posix(), each.read_bytes()) for each in paths]


def _peak_row(peak: dict[str, Any]) -> list[str]:
    figures = (peak[key] for key in ("time", "area", "height"))
    return [peak["name"], *("" if x is None else TRANSLATOR.digits(str(x)) for x in figures)]


def inspect(file: Path, json: bool, integrate: bool, answer: list[str]) -> None:
    # Nothing is stored here, so a date that can be read two ways is left out rather than asked.
    answers = {"dates": "omit"} | dict(given.partition("=")[::2] for given in answer)
    try:
        readings = formats.read_many(_files(file), answers)
    except formats.Question as asked:
        key = asked.key.partition("@")[0]
        options = "; ".join(
            f"--answer {key}={k} ({TRANSLATOR.translate(v)})" for k, v in asked.options.items()
        )
        raise Failure(f"{TRANSLATOR.translate(asked.message)} {options}") from None
    except formats.Unreadable as error:
        raise Failure(TRANSLATOR.translate(error.message)) from None
    summaries = [summarize(reading, integrate=integrate) for _name, reading in readings]
    compounds = [name for summary in summaries for name in summary["compounds"]]
    skipped = [text for _name, reading in readings for text in reading.skipped]
    whole: dict[str, Any] = {
        "format": ", ".join(dict.fromkeys(summary["format"] for summary in summaries)),
        "injections": [injection for summary in summaries for injection in summary["injections"]],
        "compounds": list(dict.fromkeys(compounds)),
        "skipped": [TRANSLATOR.translate(text) for text in skipped],
    }
    if json:
        print(dumps(whole, ensure_ascii=False))
        return
    print(_("Format") + f": {whole['format']}\n")
    for injection in whole["injections"]:
        facts = [injection[key] for key in ("name", "channel", "acquired_at", "area_unit")]
        print_table([*facts, _("Points") + f": {injection['trace_points']}"])
        if rows := [_peak_row(peak) for peak in injection["peaks"]]:
            print_table([_("Name"), _("Time, min"), _("Peak area"), _("Height")], rows)
    for text in whole["skipped"]:
        print(f"! {text}")
