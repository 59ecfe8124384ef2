import pytest

from methods.common.schema import Invalid
from methods.definitions.catalog import decode_file, parse_definition, source


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1251"])
def test_a_method_file_reads_the_same_however_notepad_saved_it(encoding):
    text = 'title = { ru = "Кофеин в напитках", en = "Caffeine" }'
    assert decode_file(text.encode(encoding)) == text


def test_one_stray_byte_is_named_and_garbles_nothing_else():
    text = decode_file(b"\n# caf\xe9\n" + source("gost-33460").encode())
    assert "сорбит" in text
    with pytest.raises(Invalid, match="Line 2 has a damaged character"):
        parse_definition(text)
