"""The REST API. It holds no rules."""

from lims.api import schema  # noqa: F401  # importing it registers its extensions
