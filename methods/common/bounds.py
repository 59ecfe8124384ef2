"""An allowed interval, and how it is said."""

from typing import Self

from pydantic import model_validator

from methods.common.schema import BadValue, Model, Number
from methods.common.text import Message


class Bounds(Model):
    """A minimum, a maximum or both, the ends included."""

    minimum: Number | None = None
    maximum: Number | None = None

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if self.minimum is None and self.maximum is None:
            raise BadValue(Message("Give a minimum, a maximum or both."))
        if self.minimum is not None and self.maximum is not None and self.minimum > self.maximum:
            raise BadValue(Message("The range must go from the lower limit to the upper."))
        return self

    @property
    def text(self) -> Message:
        if self.minimum is None:
            return Message("at most %(bound)s", bound=self.maximum)
        if self.maximum is None:
            return Message("at least %(bound)s", bound=self.minimum)
        return Message("from %(low)s to %(high)s", low=self.minimum, high=self.maximum)
