"""Essential oils by ГОСТ ISO 7359. Clause numbers in this package are that standard's."""

from methods.oils.definition import OilDefinition, oil_definition
from methods.oils.engine import evaluate_oil
from methods.oils.factors import ResponseFactor
from methods.oils.profile import Component, Conditions, OilProfile
from methods.oils.proposals import Proposal, propose_identities, propose_ladder
from methods.oils.retention import Index, Ladder, Rung
from methods.oils.validation import read_oil_run

__all__ = [
    "Component",
    "Conditions",
    "Index",
    "Ladder",
    "OilDefinition",
    "OilProfile",
    "Proposal",
    "ResponseFactor",
    "Rung",
    "evaluate_oil",
    "oil_definition",
    "propose_identities",
    "propose_ladder",
    "read_oil_run",
]
