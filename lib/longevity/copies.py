"""Results are computed once and handed out as copies, so that a user may edit what they are given."""

from collections.abc import Callable
from copy import deepcopy
from typing import Any, Generic, Self, TypeVar, overload

T = TypeVar("T")


class result(Generic[T]):
    """Like `cached_property`, but each use gets its own copy, and it cannot be set."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self.compute, self.key, self.__doc__ = compute, f"_{compute.__name__}_result", compute.__doc__

    @overload
    def __get__(self, instance: None, owner: type) -> Self: ...
    @overload
    def __get__(self, instance: object, owner: type) -> T: ...
    def __get__(self, instance: object, owner: type) -> Self | T:
        if instance is None:
            return self
        if self.key not in vars(instance):
            vars(instance)[self.key] = self.compute(instance)
        return deepcopy(vars(instance)[self.key])

    def __set__(self, instance: object, value: T) -> None:
        raise AttributeError(f"{self.compute.__name__} is a result, and cannot be set.")
