"""The engine for methods with a calibration curve: the four juice standards and a lab's own.

Their clauses differ, so docstrings cite the definition's key for each: ``calibration.clause``.
"""
