from collections.abc import Iterator
from contextlib import contextmanager
from json import dumps
from pathlib import Path
from typing import Any

from lims.commands import TRANSLATOR, Failure, _
from lims.commands.tables import print_table
from methods.common.schema import Invalid, load_json
from methods.definitions.catalog import decode_file, parse_definition
from methods.standalone import answer

_MOST_BYTES = 50 * 1024 * 1024


@contextmanager
def _reading(file: Path) -> Iterator[bytes]:
    if file.stat().st_size > _MOST_BYTES:
        raise Failure(f"{file}: " + _("The file is larger than 50 MB."))
    try:
        yield file.read_bytes()
    except Invalid as error:
        problems = [
            ": ".join(filter(None, (p.field, TRANSLATOR.translate(p.message))))
            for p in error.problems
        ]
        more = f" (+{len(problems) - 3})" if len(problems) > 3 else ""
        raise Failure(f"{file}: {' | '.join(problems[:3])}{more}") from None


def evaluate(file: Path, json: bool, method_file: Path | None) -> None:
    definition = None
    if method_file:
        with _reading(method_file) as content:
            definition = parse_definition(decode_file(content))
    with _reading(file) as content:
        evaluation = answer(load_json(content), TRANSLATOR, definition)
    if json:
        print(dumps(evaluation, ensure_ascii=False))
    else:
        _print(evaluation)


def _figure(value: float | None, figures: int = 7) -> str:
    return "" if value is None else TRANSLATOR.digits(f"{value:.{figures}g}")


def _print(evaluation: dict[str, Any]) -> None:
    verdicts = {True: _("passed"), False: _("not passed"), None: _("no verdict")}
    if curves := evaluation["calibrations"]:
        rows = []
        for c in curves:
            figures = [_figure(c[key]) for key in ("slope", "intercept", "r_squared")]
            rows.append([c["analyte"], *figures, " ".join(c["rejections"]) or _("curve accepted")])
        print_table([_("Analyte"), "k", "b", "r²", _("State")], rows)
    if checks := evaluation["checks"]:
        rows = []
        for c in checks:
            figures = [_figure(c[key], 4) for key in ("value", "limit")]
            rows.append([c["kind"], c["name"], c["analyte"], *figures, verdicts[c["passed"]]])
        subject = [_("Check"), _("Solution"), _("Analyte")]
        print_table([*subject, _("Control result"), _("Limit"), _("Verdict")], rows)
    if indices := evaluation["indices"]:
        rows = [[i["sample"], i["analyte"], _figure(i["index"], 5)] for i in indices]
        print_table([_("Sample"), _("Component"), _("Retention index")], rows)
    rows = [
        [r["sample"], r["analyte"], r["status"], text := _result(r), text and r["unit"]]
        for r in evaluation["results"]
    ]
    print_table([_("Sample"), _("Analyte"), _("Status"), _("Result"), _("Unit")], rows)
    for result in evaluation["results"]:
        print(f"{result['sample']}, {result['analyte']}")
        for step in result["steps"]:
            clause = f" [{step['clause']}]" if step["clause"] else ""
            working = filter(None, (step["formula"], step["numbers"]))
            print(f"  {step['title']}{clause}", *working, sep=": ")
        holds = (f"{hold['cause']} {hold['cure']}" for hold in result["holds"])
        notes = (each["cause"] for each in result["findings"] if each["weight"] == "note")
        for text in filter(None, (result["advice"], *notes, *result["notes"], *holds)):
            print(f"  ! {text}")
    for text in (*evaluation["warnings"], *(w for curve in curves for w in curve["warnings"])):
        print(f"! {text}")


def _result(result: dict[str, Any]) -> str | None:
    if "provisional" not in result:
        return result["text"]  # type: ignore[no-any-return]
    return f"≈ {TRANSLATOR.digits(result['provisional'])} ({_('provisional')})"


def selftest(pdf: Path | None) -> int:
    from methods.selftest.runner import run_selftest

    cases = run_selftest()
    rows = [[c.name, len(c.figures), _("passed") if c.passed else _("not passed")] for c in cases]
    print_table([_("Case"), _("Figures compared"), _("Verdict")], rows)
    for case, figure in ((c, f) for c in cases for f in c.figures if not f.agreed):
        found, expected = map(TRANSLATOR.translate, (figure.found, figure.expected))
        print(f"{case.name}: {TRANSLATOR.translate(figure.what)}: {found} ≠ {expected}")
    if pdf:
        from lims.commands.database import opened

        with opened(must_exist=False) as lab:
            from lims.reports.validation import record

            pdf.write_bytes(record(cases, lab.name if lab else ""))
    if all(case.passed for case in cases):
        print(_("Every figure agrees."))
        return 0
    print(_("SOME FIGURES DO NOT AGREE. Do not use this installation."))
    return 1
