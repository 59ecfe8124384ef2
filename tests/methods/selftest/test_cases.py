import json

import pytest

from methods.common.schema import load_json
from methods.common.text import ENGLISH
from methods.standalone import answer
from tests.reference import CASES, assert_answers, case_path


@pytest.mark.parametrize("name", CASES)
def test_worked_case_gives_its_answer(name):
    found = answer(load_json(case_path(name).read_bytes()), ENGLISH)
    assert_answers(name, json.loads(json.dumps(found, allow_nan=False)))
