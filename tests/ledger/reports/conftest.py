from tests.api.handlers.conftest import office  # noqa: F401
