import ast
import re

from methods.common.schema import load_json
from methods.common.text import translator_for
from methods.standalone import answer
from tests.reference import ROOT, case_path

RUSSIAN = translator_for("ru")


def templates():
    for path in (ROOT / "methods").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Message":
                yield node.args[0].value, {keyword.arg for keyword in node.keywords}


def test_every_message_is_in_the_compiled_catalogue_with_its_values():
    for template, values in templates():
        russian = RUSSIAN.gettext(template)
        if re.search("[a-z]", re.sub(r"%\(\w+\)s", "", template)):
            assert re.search("[а-я]", russian) and russian != template, template
        for text in (template, russian):
            assert set(re.findall(r"%\((\w+)\)s", text)) == values, template
            assert text % dict.fromkeys(values, "x")


def test_russian_has_decimal_commas_in_text_and_points_in_values():
    results = answer(load_json(case_path("acids-edges").read_bytes()), RUSSIAN)["results"]
    rows = {row["sample"]: row for row in results}
    plain = rows["plain"]
    assert (plain["text"], plain["value"], plain["unit"]) == ("2,10 ± 0,25", "2.10", "г/дм³")
    assert rows["diluted-out-of-sight"]["text"] == "менее 2,5"
