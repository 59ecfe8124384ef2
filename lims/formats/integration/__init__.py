"""From a trace to its peaks."""

from lims.formats.integration.areas import integrate, integrate_between, integrate_sequence

__all__ = ["integrate", "integrate_between", "integrate_sequence"]
