"""The room's conditions against those that a method allows."""

from collections.abc import Mapping
from decimal import Decimal

from methods.common.bounds import Bounds
from methods.common.text import Message
from methods.definitions.models import RoomRule

# By the field of RoomRule, in the order that a protocol prints them.
CONDITIONS = {
    "temperature": Message("Air temperature, °C"),
    "pressure": Message("Atmospheric pressure, kPa"),
    "humidity": Message("Relative humidity, %%"),
    "voltage": Message("Mains voltage, V"),
    "frequency": Message("Mains frequency, Hz"),
}


def limited(rule: RoomRule | None) -> dict[str, Bounds]:
    """The conditions that a method limits, which are those to record."""
    return {key: bounds for key in CONDITIONS if (bounds := getattr(rule, key, None))}


def breaches(rule: RoomRule | None, readings: Mapping[str, Decimal | None]) -> list[Message]:
    """A message for each recorded reading outside its limits (``room.clause``)."""
    if unknown := readings.keys() - CONDITIONS.keys():
        # A misspelt key would otherwise pass as a room in order.
        raise ValueError(f"not room conditions: {sorted(unknown)}")
    return [
        Message(
            "%(condition)s: %(value)s, where the method allows %(allowed)s.",
            condition=CONDITIONS[key],
            value=value,
            allowed=bounds.text,
        )
        for key, bounds in limited(rule).items()
        if (value := readings.get(key)) is not None and _outside(value, bounds)
    ]


def _outside(value: Decimal, bounds: Bounds) -> bool:
    low, high = bounds.minimum, bounds.maximum
    return (low is not None and value < low) or (high is not None and value > high)
