"""Solutions from their weighings."""

from methods.solutions.portions import Portion, Solution
from methods.solutions.worksheet import nominal_values, part_name, prepare

__all__ = ["Portion", "Solution", "nominal_values", "part_name", "prepare"]
