"""Parts of addresses that pages and API use."""

from django.urls import register_converter
from django.urls.converters import IntConverter, StringConverter


class IdConverter(IntConverter):
    regex = "[0-9]{1,9}"  # so that no database overflows


class SpreadsheetConverter(StringConverter):
    regex = "xlsx|csv"


class ReportConverter(StringConverter):
    regex = "pdf|xlsx|csv"


register_converter(IdConverter, "id")
register_converter(SpreadsheetConverter, "sheet")
register_converter(ReportConverter, "report")
