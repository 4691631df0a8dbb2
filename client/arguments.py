"""Says which argument has the wrong type, where protobuf would only say that one has."""

from collections.abc import Callable
from functools import wraps
from inspect import signature
from typing import Any

from indexledger.client.errors import ArgumentTypeError

_PLAIN = {str: "text", int: "a whole number", bool: "True or False"}


def wrong_type(name: str, value: object, wanted: str) -> ArgumentTypeError:
    kind = type(value)
    package = kind.__module__.partition(".")[0].lstrip("_")
    given = kind.__name__ if package == "builtins" else f"{package}.{kind.__name__}"
    return ArgumentTypeError(f"{name} must be {wanted}, not {'None' if value is None else given}.")


def naming_wrong_types(method: Callable[..., Any]) -> Callable[..., Any]:
    """The arguments are looked at only after a TypeError, so a good call costs nothing."""

    @wraps(method)
    def named(*values: Any, **keywords: Any) -> Any:
        try:
            return method(*values, **keywords)
        except TypeError as error:
            if not isinstance(error, ArgumentTypeError):
                _check(method, values, keywords)
            raise

    return named


def _check(method: Callable[..., Any], values: tuple[Any, ...], keywords: dict[str, Any]) -> None:
    form = signature(method)
    try:
        given = form.bind(*values, **keywords).arguments
    except TypeError:
        return  # Python's own message names what is missing or left over.
    for name, value in given.items():
        parameter = form.parameters[name]
        for each in value if parameter.kind is parameter.VAR_POSITIONAL else [value]:
            if parameter.annotation in _PLAIN and not isinstance(each, parameter.annotation):
                raise wrong_type(name, each, _PLAIN[parameter.annotation]) from None
