from typing import Any

from pydantic_core import to_json
from rest_framework.renderers import JSONRenderer


class FastJSONRenderer(JSONRenderer):
    """A large run's evaluation is a megabyte, which the standard library writes slowly."""

    def render(self, data: Any, *_: Any, **_options: Any) -> bytes:
        if data is None:
            return b""
        return to_json(data, inf_nan_mode="null", fallback=self.encoder_class().default)
