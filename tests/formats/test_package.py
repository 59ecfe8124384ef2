import ast
import gettext
import re
import subprocess
import sys

from tests.reference import ROOT

PACKAGE = ROOT / "lims/formats"


def test_every_message_has_russian_with_the_same_values():
    russian = gettext.translation("django", PACKAGE / "locale", ["ru"])._catalog
    templates = {
        node.args[0].value
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Message"
    }
    assert templates == russian.keys() - {""}
    for template in templates:
        english, translated = (
            set(re.findall(r"%\(\w+\)s", t)) for t in (template, russian[template])
        )
        assert english == translated


def test_reading_a_table_loads_no_heavy_library():
    code = (
        "import sys, lims.formats; lims.formats.read(b'Sample;Cl area\\nA;7\\n');"
        "print(*{'numpy', 'scipy', 'python_calamine'} & set(sys.modules))"
    )
    assert not subprocess.check_output([sys.executable, "-c", code], cwd=ROOT).strip()
