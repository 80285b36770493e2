"""Warnings that a program can act on, and that each door can word in its own way."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import wraps
from numbers import Number
from typing import Any, ParamSpec, Self

P = ParamSpec("P")


@dataclass(frozen=True)
class Remedy:
    """An option that answers a caution. `value` is as typed, or "" for a flag; `purpose` ends the sentence."""

    option: str
    value: str
    purpose: str

    def __str__(self) -> str:
        return f"Set {self.option} to {self.value or 'true'} {self.purpose}."


@dataclass(frozen=True)
class Caution:
    """A warning. `code` and `parameters` are for programs; `message` is for people.

    The message is the `finding`, then the `remedy` as Python and the API set it. A door that sets options in another
    way, or cannot set them, takes the two apart.
    """

    code: str
    finding: str = field(repr=False)
    parameters: Mapping[str, Any] = field(default_factory=dict, compare=False)
    remedy: Remedy | None = field(default=None, repr=False)
    message: str = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "parameters", {name: _native(value) for name, value in self.parameters.items()})
        object.__setattr__(self, "message", f"{self.finding} {self.remedy}" if self.remedy else self.finding)

    def about(self, subject: str) -> Self:
        """The same caution, said of one part of a larger answer, such as "Type pump"."""
        return replace(self, finding=f"{subject}: {self.finding}", parameters={**self.parameters, "about": subject})

    def to_dict(self) -> dict[str, str]:
        return {"code": self.code, "message": self.message}


def caution(code: str) -> Callable[[Callable[P, str | tuple[str, Remedy]]], Callable[P, Caution]]:
    """Mark the function that words a caution. It returns the finding, with a remedy if there is one.

    Calling it then gives a `Caution`, whose parameters are those arguments that are numbers, names or lists of them.
    """

    def mark(word: Callable[P, str | tuple[str, Remedy]]) -> Callable[P, Caution]:
        signature = inspect.signature(word)

        @wraps(word)
        def issue(*args: P.args, **kwargs: P.kwargs) -> Caution:
            worded = word(*args, **kwargs)
            finding, remedy = (worded, None) if isinstance(worded, str) else worded
            given = {name: _native(value) for name, value in signature.bind(*args, **kwargs).arguments.items()}
            return Caution(code, finding, {name: value for name, value in given.items() if _is_data(value)}, remedy)

        return issue

    return mark


def _native(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value


def _is_data(value: Any) -> bool:
    items = value if isinstance(value, list | tuple) else [value]
    return all(item is None or isinstance(item, Number | str) for item in items)
