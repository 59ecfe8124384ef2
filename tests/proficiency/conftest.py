from tests.api.conftest import analyst, qa, unprinted  # noqa: F401
