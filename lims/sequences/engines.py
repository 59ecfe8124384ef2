"""The one place where a sequence's code depends on the engine of its method."""

from typing import NamedTuple

from lims.sequences.builder import Builder, CurveBuilder
from lims.sequences.layout import CurveLayout, Layout, OilLayout
from lims.sequences.oil_builder import OilBuilder
from lims.sequences.planning import CurvePlanner, OilPlanner, Planner
from methods.oils.procedure import OilProcedure
from methods.procedure import Procedure


class Engine(NamedTuple):
    planner: type[Planner]
    layout: type[Layout]
    builder: type[Builder]


def engine_of(procedure: Procedure) -> Engine:
    if isinstance(procedure, OilProcedure):
        return Engine(OilPlanner, OilLayout, OilBuilder)
    return Engine(CurvePlanner, CurveLayout, CurveBuilder)
