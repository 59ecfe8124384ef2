"""The figures in the rules on evidence. No standard gives them; a lab may tighten each."""

from decimal import Decimal
from typing import Annotated

from pydantic import Field

from methods.common.schema import Count, Model, NotNegative, Positive


class Thresholds(Model):
    # Percent of the expected time, within which an unclaimed peak may be an absent analyte.
    nearby: Annotated[Positive, Field(ge=5, le=50)] = Decimal(5)
    # Between the runs of parallel determinations.
    parallel_hours: Annotated[NotNegative, Field(le=24)] = Decimal(24)
    # Equal areas with this many significant figures are one injection, not two.
    copy_figures: Annotated[Count, Field(le=7)] = 7
    # A solution must hold this many times what an unclean blank does.
    blank_ratio: Annotated[Positive, Field(ge=10)] = Decimal(10)
    # Percent by which a curve's lowest level may exceed the recipe's and still serve below it.
    lowest_level: Annotated[NotNegative, Field(le=10)] = Decimal(10)
    # After a sample's last protocol, beyond which its code may mean another sample.
    reuse_days: Annotated[Count, Field(le=30)] = 30
    # Oils: how many times a component's area and the internal standard's may differ.
    area_ratio: Annotated[Positive, Field(ge=1, le=10)] = Decimal(10)
