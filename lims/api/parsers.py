import re
from typing import IO, Any

from django.conf import settings
from django.core.exceptions import RequestDataTooBig
from rest_framework.parsers import BaseParser

from methods.common.schema import Invalid, Path, Problem, load_json
from methods.common.text import Message

# JSON can spell these; PostgreSQL and UTF-8 cannot hold them.
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
_DEEPEST = 20


class ExactJSONParser(BaseParser):
    """Reads 2.675 as those digits, not as the nearest float."""

    media_type = "application/json"

    def parse(self, stream: IO[bytes], media_type: Any = None, parser_context: Any = None) -> Any:
        limit = settings.DATA_UPLOAD_MAX_MEMORY_SIZE
        if len(body := stream.read(limit + 1)) > limit:
            raise RequestDataTooBig
        _check(data := load_json(body))
        return data


def _check(value: object, path: Path = ()) -> None:
    if isinstance(value, str):
        if _UNSTORABLE.search(value):
            raise Invalid([Problem(path, Message("The text holds a control character."))])
    elif isinstance(value, float):  # NaN or Infinity: any other fraction is a Decimal
        raise Invalid([Problem(path, Message("“%(value)s” is not a number.", value=str(value)))])
    elif len(path) > _DEEPEST:
        raise Invalid([Problem(path, Message("This value cannot be used here."))])
    elif isinstance(value, dict):
        for key, inner in value.items():
            _check(key, (*path, key))
            _check(inner, (*path, key))
    elif isinstance(value, list):
        for index, inner in enumerate(value):
            _check(inner, (*path, index))
