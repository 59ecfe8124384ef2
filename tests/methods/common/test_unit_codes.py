import pytest

from methods.common.text import Name
from methods.common.units import unit_code


@pytest.mark.parametrize(
    ("ru", "en", "code"),
    [
        ("г/дм³", "g/dm³", "g/L"),
        ("мг/дм³", "mg/dm³", "mg/L"),
        ("мкг/см³", "µg/cm³", "mg/L"),
        ("г/кг", "g/kg", "g/kg"),
        ("мг/кг", "mg/kg", "mg/kg"),
        ("% масс.", "% by mass", "%{mass}"),
        ("% об.", "% by volume", "%{vol}"),
        ("% площади", "% of area", "%{area}"),
        ("ммоль/дм³", "mmol/dm³", "{mmol/dm³}"),
    ],
)
def test_a_unit_s_code(ru, en, code):
    assert unit_code(Name(ru, en)) == code
