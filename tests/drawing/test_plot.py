from xml.etree import ElementTree

import numpy as np
import pytest
from django.utils import translation

from lims.drawing.chromatograms import Chromatogram
from lims.drawing.plot import INK, Plot, Scale, digits
from lims.formats import Trace

SVG = "{http://www.w3.org/2000/svg}"


def test_users_text_stays_text_in_a_picture():
    name = '"><b>Ёё & α</b>'
    plot = Plot(name, 100)
    plot.text(0, 0, name)
    plot.mark((1, 1), INK, name, href=name)
    picture = ElementTree.fromstring(plot.svg())
    assert picture.get("aria-label") == picture.find(f"{SVG}a").get("href") == name
    assert list(picture.itertext()) == [name, name]


@pytest.mark.parametrize("value", [0, 5, -5])
def test_equal_values_still_get_a_scale(value):
    scale = Scale.around([value, value], 0, 100)
    assert 0 <= scale(value) <= 100
    assert scale.ticks(6)


def test_ticks_are_round_numbers():
    assert Scale(0.3, 10.2, 0, 100).ticks(6) == [2, 4, 6, 8, 10]


def test_axis_numbers_have_no_exponent_and_a_comma_in_russian():
    with translation.override("ru"):
        assert [digits(value) for value in (2.5e6, -0.00002)] == ["2500000", "−0,00002"]


def test_long_trace_keeps_a_peak_one_point_wide():
    signal = np.zeros(50_000)
    signal[31_337] = 7
    picture = Chromatogram([], Trace(np.arange(50_000.0), signal, "mV"), None, (960, 380))
    svg = picture.drawn().svg
    assert svg.count("L") < 2000
    assert f"L{picture.x(31_337):.1f} {picture.y(7):.1f}" in svg
