"""Results against a specification."""

from methods.conformity.assessment import Assessment, Decision, Verdict, assess
from methods.conformity.specification import RULES, Specification, parse_limit

__all__ = ["RULES", "Assessment", "Decision", "Specification", "Verdict", "assess", "parse_limit"]
