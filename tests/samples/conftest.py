from tests.protocols.conftest import unprinted  # noqa: F401
