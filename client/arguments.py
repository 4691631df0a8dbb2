"""Says which argument has the wrong type, where protobuf would only say that one has."""

from collections.abc import Callable, Container
from datetime import date, datetime
from functools import wraps
from inspect import signature
from numbers import Integral
from typing import Any

from indexledger.client.errors import ArgumentTypeError

Day = date | str | None
Moment = int | datetime | str | None  # A position, or a time with its zone. Either may be given as text.
# By annotation: the types that will do, and their description.
_WANTED: dict[object, tuple[Any, str]] = {
    str: (str, "text"),
    int: (Integral, "a whole number"),
    bool: (bool, "True or False"),
    Day: (Day, "a date, or text such as 2020-06-29"),
    Moment: (Moment | Integral, "a position, or a datetime with its zone"),
}
_DATED = (Day, Moment)  # What converts these refuses them without knowing the argument's name.


def wrong_type(name: str, value: object, wanted: str) -> ArgumentTypeError:
    kind = type(value)
    package = kind.__module__.partition(".")[0].lstrip("_")
    given = kind.__name__ if package == "builtins" else f"{package}.{kind.__name__}"
    return ArgumentTypeError(f"{name} must be {wanted}, not {'None' if value is None else given}.")


def require_type(name: str, value: object, annotation: object) -> None:
    types, wanted = _WANTED[annotation]
    if not isinstance(value, types):
        raise wrong_type(name, value, wanted) from None


def naming_wrong_types(method: Callable[..., Any]) -> Callable[..., Any]:
    """The arguments are looked at only after a TypeError, so a good call costs nothing."""

    @wraps(method)
    def named(*values: Any, **keywords: Any) -> Any:
        try:
            return method(*values, **keywords)
        except TypeError as error:
            _check(method, values, keywords, _DATED if isinstance(error, ArgumentTypeError) else _WANTED)
            raise

    return named


def _check(
    method: Callable[..., Any], values: tuple[Any, ...], keywords: dict[str, Any], checked: Container[object]
) -> None:
    form = signature(method)
    try:
        given = form.bind(*values, **keywords).arguments
    except TypeError:
        return  # Python's own message names what is missing or left over.
    for name, value in given.items():
        parameter = form.parameters[name]
        for each in value if parameter.kind is parameter.VAR_POSITIONAL else [value]:
            if parameter.annotation in checked:
                require_type(name, each, parameter.annotation)
