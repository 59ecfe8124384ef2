"""Results against a specification."""

from methods.conformity.assessment import Assessment, Decision, Verdict, assess
from methods.conformity.specification import Specification

__all__ = ["Assessment", "Decision", "Specification", "Verdict", "assess"]
