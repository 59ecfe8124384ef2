"""The words for what run documents hold."""

from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from methods.common.document import Kind

KINDS = {
    Kind.SAMPLE: _("sample"),
    Kind.CALIBRATION: _("calibration"),
    Kind.CHECK: _("stability check"),
    Kind.SPIKE: _("spike"),
    Kind.CONTROL: _("control sample"),
    Kind.DILUTION_CONTROL: _("control by dilution"),
    Kind.BLANK: _("blank"),
    Kind.SUITABILITY: _("column test"),
    Kind.ALKANES: _("alkanes"),
}
FIGURES = {
    "area": _("Peak area"),
    "time": _("Retention time, min"),
    "width_half": _("Width at half height, min"),
    "width_base": _("Width at the base, min"),
    "height": _("Height"),
    "valley": _("Valley after the peak"),
}
TESTS = {
    "inertness": _("Inertness"),
    "plates": _("Plates"),
    "separation": _("Degree of separation"),
}
PROGRAMMES = {
    "linear": _("linear"),
    "isothermal": _("isothermal"),
    "other": pgettext_lazy("programme", "other"),
}
QUANTITATIONS = {
    "internal_standard": _("internal standard"),
    "addition": _("standard addition"),
    "normalization": _("normalization"),
}
PHASES = {"dimethylpolysiloxane": _("dimethylpolysiloxane"), "peg": _("polyethylene glycol")}
OIL_CONDITIONS = {
    "equipment": _("Type of chromatograph"),
    "column": _("Column: material, packing, temperature"),
    "injector": _("Injector: type, temperature"),
    "detector": _("Detector: type, temperature"),
    "carrier_gas": _("Carrier gas and its flow"),
    "recorder": _("Recording: full scale, rate, response time"),
}
