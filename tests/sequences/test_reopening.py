import json

import pytest

from lims.core.errors import Refused, Stale
from lims.evaluation.dry_run import dry_run_of
from lims.lab.models import Oil
from lims.lab.services import save_oil
from lims.runs.services import Correction, correct_run, exclude_injections, submit_run
from lims.sequences import services
from lims.sequences.selectors import files_of_runs
from methods.common.schema import Invalid
from methods.definitions.catalog import OILS
from tests.documents import DAY_2, parallels, standards
from tests.reference import CASES, case_path
from tests.sequences.bench import HEAD, attach, cells, save, submit
from tests.sequences.test_channels import ANIONS, LEVELS, summary


def annul_and_reopen(lab, run):
    exclude_injections(user=lab.analyst, run=run, positions=None, reason="Wrong day")
    return services.reopen(user=lab.analyst, run=run)


def send(lab, sequence, reason=""):
    own = {"user": lab.analyst, "sequence": sequence, "revision": sequence.revision}
    return services.submit_sequence(**own, confirmed=True, reason=reason)


def figures(run):
    rows = run.results.filter(replaced=False)
    return {(r.sample.code, r.analyte): (r.status, r.outcome.text, r.outcome.mean) for r in rows}


@pytest.mark.parametrize("case", [case for case in CASES if not case.startswith("oil")])
def test_annulled_run_reopens_with_all_its_assignments(lab, case):
    data = json.loads(case_path(case).read_text("utf-8")) | {"instrument": "HPLC-1"}
    run = submit_run(user=lab.analyst, data=data)
    before = figures(run), run.checks.count(), run.calibrations.count()
    again = send(lab, annul_and_reopen(lab, run))
    assert (figures(again), again.checks.count(), again.calibrations.count()) == before


def test_reopened_run_keeps_its_files_and_what_was_excluded_before(lab):
    run = submit(lab, attach(lab, HEAD + "S-1;citric;5\nS-2;citric;6\n"))
    exclude_injections(user=lab.analyst, run=run, positions=[2], reason="A bubble")
    sequence = annul_and_reopen(lab, run)
    assert cells(sequence, "name", "skip") == [("S-1", ""), ("S-2", "1")]
    assert not services.preview_of(sequence).cautions
    assert [file.name for file in files_of_runs([send(lab, sequence).pk])] == ["0.csv"]


@pytest.fixture
def opened(lab):
    run = lab.run(standards(), parallels("S-1", 2.0, 2.1, volume="20"), parallels("S-2", 1.0))
    return run, services.reopen(user=lab.analyst, run=run)


def test_stored_run_takes_dilutions_a_date_and_more_injections(lab, opened):
    run, sequence = opened
    rows = [
        r | {"aliquot": "1", "total": "2"} if r["name"] == "S-1" else r
        for r in sequence.sheet["rows"]
    ]
    rows.append({"name": "S-2", "replicate": "2", "area:citric": "1020"})
    save(lab, sequence, rows=rows, header={"started_at": "03.03.2026 10:00"})
    with pytest.raises((Refused, Invalid)):
        send(lab, sequence)
    assert send(lab, sequence, "Diluted, and the second vial was found") == run

    run.refresh_from_db()
    assert run.day.isoformat() == DAY_2
    assert [i.version for i in run.current_injections()] == [1] * 8 + [2, 2, 1, 1]
    assert run.current_injections()[8].content["volume"] == "20"
    assert [str(lab.result(code).outcome.value) for code in ("S-1", "S-2")] == ["4.10", "1.01"]


def test_unchanged_sheet_corrects_nothing_in_any_language(lab, opened):
    _run, sequence = opened
    rows = [{key: x.replace(".0", ",0") for key, x in r.items()} for r in sequence.sheet["rows"]]
    save(lab, sequence, rows=rows)
    with pytest.raises(Refused, match="Nothing was changed"):
        send(lab, sequence, "No change")


def test_stored_injection_is_left_out_but_never_removed(lab, opened):
    run, sequence = opened
    *rows, last = sequence.sheet["rows"]
    for wrong in (rows, [*rows, {"name": "S-3"}, last]):
        with pytest.raises(Stale):
            save(lab, sequence, rows=wrong)
    save(lab, sequence, rows=[*rows, last | {"skip": "1"}])
    send(lab, sequence, "A bubble")
    assert run.current_injections()[-1].content["excluded"] == "A bubble"


def test_injection_that_another_has_corrected_is_not_overwritten(lab, opened):
    run, sequence = opened
    (theirs,) = parallels("S-2", 1.5)
    correct_run(user=lab.qa, run=run, corrections=[Correction(11, 1, theirs)], reason="Retyped")
    *rows, last = sequence.sheet["rows"]
    save(lab, sequence, rows=[*rows, last | {"aliquot": "1", "total": "5"}])
    with pytest.raises(Stale):
        send(lab, sequence, "Diluted")
    assert services.reopen(user=lab.analyst, run=run) != sequence


def test_live_answer_of_a_run_given_a_later_time_is_not_judged_against_itself(lab, opened):
    _run, sequence = opened
    rows = [
        r | {"aliquot": "1", "total": "2"} if r["name"] == "S-1" else r
        for r in sequence.sheet["rows"]
    ]
    save(lab, sequence, rows=rows, header={"started_at": "02.03.2026 15:00"})
    found, _rows = dry_run_of(sequence, services.preview_of(sequence))
    shown = [(r.outcome.status, str(r.outcome.value), r.holds) for r in found.results]
    assert shown == [("ok", "4.10", ()), ("incomplete", "None", ())]


@pytest.mark.parametrize("annulled", [True, False])
def test_reopened_run_refuses_its_own_file_and_still_has_the_rows_left_out(lab, annulled):
    text = HEAD + "S-1;citric;5\nS-2;citric;6\nS-3;citric;7\n"
    first = attach(lab, text)
    save(
        lab,
        first,
        rows=[r | {"skip": "1"} if r["name"] == "S-2" else r for r in first.sheet["rows"]],
    )
    run = submit(lab, first)
    sequence = (
        annul_and_reopen(lab, run) if annulled else services.reopen(user=lab.analyst, run=run)
    )
    with pytest.raises(Refused, match="already in this sequence"):
        attach(lab, text, HEAD + "S-4;citric;8\n", sequence=sequence)
    save(lab, sequence, rows=[row | {"skip": ""} for row in sequence.sheet["rows"]])
    run = send(lab, sequence, "Left out by mistake")
    names = ["S-1", "S-2", "S-3"] if annulled else ["S-1", "S-3", "S-2"]
    assert [injection.content["name"] for injection in run.current_injections()] == names
    assert cells(services.reopen(user=lab.analyst, run=run), "name") == [(n,) for n in names]


def test_another_analytes_file_joins_the_injections_of_a_saved_run(lab):
    first = attach(
        lab, summary("Sulfate", "CD", "µS*min", (2, 10, 20, 40, 12, 12.2)), method=ANIONS
    )
    save(lab, first, values={f"known LEVEL {x}": {"sulfate": str(x)} for x in LEVELS})
    sequence = services.reopen(user=lab.analyst, run=submit(lab, first))
    attach(lab, summary("Nitrate", "CD", "µS*min", (3, 15, 30, 60, 24, 24.3)), sequence=sequence)
    both = {f"known LEVEL {x}": {"sulfate": str(x), "nitrate": str(x)} for x in LEVELS}
    save(lab, sequence, values=both)
    run = send(lab, sequence, "The second export")
    assert (len(run.current_injections()), files_of_runs([run.pk]).count()) == (6, 2)
    assert [str(lab.result("J", a).outcome.value) for a in ("nitrate", "sulfate")] == [
        "8.05",
        "6.05",
    ]


def test_typed_oil_reopens_as_typed_cells(lab):
    name = {"ru": "Цинеол", "en": "Cineole"}
    profile = {
        "name": name,
        "quantitation": "normalization",
        "components": [{"id": "cineole", "name": name}],
    }
    save_oil(user=lab.qa, oil=Oil(code="mint", profile=profile))
    peaks = [{"analyte": "cineole", "area": "10"}, {"compound": "Other peaks", "area": "90"}]
    injections = [
        {"kind": "sample", "name": "O", "replicate": n, "peaks": peaks} for n in (1, 2, 3)
    ]
    run = lab.run(injections, method=OILS, oil="mint")
    before, sequence = figures(run), annul_and_reopen(lab, run)
    assert set(cells(sequence, "area:cineole", "area:…", "sources")) == {("10", "90", "")}
    assert figures(send(lab, sequence)) == before
