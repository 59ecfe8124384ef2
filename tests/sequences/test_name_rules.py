import pytest

from lims.core.errors import Refused
from lims.sequences import services
from lims.sequences.name_rules import cells_for, matches
from lims.sequences.names import Names
from lims.sequences.sheet import NameRule
from tests.sequences.bench import HEAD, attach, cells, save, submit


def table(*names, area=5):
    return HEAD + "".join(f"{name};citric;{area + n}\n" for n, name in enumerate(names))


def assign(lab, sequence, changes):
    rows = [row | changes.get(index, {}) for index, row in enumerate(sequence.sheet["rows"])]
    save(lab, sequence, rows=rows)


def names_of(sequence):
    return Names(services.preview_of(sequence))


def teach(lab, names, changes, **parts):
    sequence = attach(lab, table(*names))
    assign(lab, sequence, changes)
    save(lab, sequence, **parts)
    submit(lab, sequence)
    lab.hplc.refresh_from_db()


@pytest.mark.parametrize(
    ("pattern", "name", "fits"),
    [
        ("MQ*", "mq 12", True),
        ("MQ*", "A-MQ", False),
        ("*_10x", "J-7_10X", True),
        ("A*B*A", "ABA", True),
        ("AB*BA", "ABA", False),
        ("DI water", "DI water 2", False),
        ("*a" * 50 + "*b", "a" * 100, False),
    ],
)
def test_star_is_any_text(pattern, name, fits):
    assert matches(NameRule(pattern=pattern), name) is fits


def test_endings_come_off_one_after_another():
    rules = [NameRule(pattern="*_10x", total="10")]
    found = {"name": "J-7", "aliquot": "1", "total": "10", "replicate": "2"}
    assert cells_for("J-7_10x_dup", rules, ()) == cells_for("J-7_dup_10x", rules, ()) == found
    assert cells_for("J-7_10x", rules, {"J-7_10X"}) == {"name": "J-7_10x"}


def test_first_assignment_proposes_a_rule_for_the_rest(lab):
    sequence = attach(lab, table("MQ1", "A_10x", "MQ2", "B_10x"))
    assign(lab, sequence, {0: {"kind": "blank"}, 1: {"aliquot": "1", "total": "10"}})
    names = names_of(sequence)
    blank, diluted = names.proposed_rules
    assert (blank.pattern, names.rows.changes(blank)) == ("MQ*", {2: {"kind": "blank"}})
    assert names.rows.changes(diluted) == {
        1: {"name": "A"},
        3: {"name": "B", "aliquot": "1", "total": "10"},
    }


def test_next_file_follows_what_the_first_taught(lab):
    changes = {
        0: {"kind": "blank"},
        1: {"name": "A", "aliquot": "1", "total": "10"},
        3: {"name": "B", "replicate": "2"},
        4: {"kind": "calibration"},
        5: {"skip": "1"},
    }
    names = ("MQ1", "A_10x", "B", "B-bis", "Lvl 3", "Wash")
    teach(lab, names, changes, values={"known LVL 3": {"citric": "2.5"}})
    lab.register("MQ-JUICE")
    sequence = attach(lab, table("MQ7", "C_10x", "C_10x-bis", "Lvl 3", "Wash", "MQ-JUICE", area=50))
    assert cells(sequence, "kind", "name", "replicate", "total", "skip") == [
        ("blank", "MQ7", "", "", ""),
        ("sample", "C", "1", "10", ""),
        ("sample", "C", "2", "10", ""),
        ("calibration", "Lvl 3", "", "", ""),
        ("sample", "Wash", "1", "", "1"),
        ("sample", "MQ-JUICE", "1", "", ""),
    ]
    assert sequence.sheet["values"]["known LVL 3"] == {"citric": "2.5"}


@pytest.mark.parametrize(
    ("changes", "parts"),
    [
        ({0: {"kind": "blank"}}, {}),  # its fellow stayed a sample
        ({0: {"skip": "1"}}, {}),  # one spoiled injection
        ({0: {"kind": "blank"}, 1: {"kind": "blank"}}, {"rules": [{"pattern": "MQ*"}]}),
    ],
)
def test_rule_that_a_row_contradicts_or_the_analyst_drops_is_not_learnt(lab, changes, parts):
    teach(lab, ("MQ1", "MQ2", "S-1"), changes, **parts)
    assert cells(attach(lab, table("MQ1", area=50)), "kind", "skip") == [("sample", "")]


def test_only_chosen_names_become_samples(lab):
    lab.register("Э-20", "Э-21")
    sequence = attach(lab, table("Э-02", "Э-21", "X-1"))
    save(lab, sequence, header={"started_at": "2.3.26 9:00"}, new=["x-1"])
    names = names_of(sequence)
    assert (names.undecided, names.samples["Э-02"].similar) == (["Э-02"], ("Э-20",))
    own = {"user": lab.analyst, "sequence": sequence, "revision": sequence.revision}
    with pytest.raises(Refused, match="Э-02"):
        services.submit_sequence(**own, only_chosen=True)
