"""Essential oils by ГОСТ ISO 7359. Clause numbers in this package are that standard's."""

from methods.oils.definition import oil_definition
from methods.oils.factors import ResponseFactor
from methods.oils.profile import Component, OilProfile
from methods.oils.retention import Index, Ladder

__all__ = ["Component", "Index", "Ladder", "OilProfile", "ResponseFactor", "oil_definition"]
