"""A cache that keeps only the values that were used last."""

from collections import OrderedDict
from collections.abc import Hashable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class RecentValues(Generic[Value]):
    """Values by key. Unlike with `functools.lru_cache`, how many are kept can depend on how large they are."""

    def __init__(self) -> None:
        self._values: OrderedDict[Hashable, Value] = OrderedDict()

    def get(self, key: Hashable) -> Value | None:
        """The value under a key; None if there is none, or no longer."""
        if key not in self._values:
            return None
        self._values.move_to_end(key)
        return self._values[key]

    def put(self, key: Hashable, value: Value, capacity: int) -> None:
        """Keep a value. If that makes more than `capacity`, drop the one that has gone unused the longest."""
        self._values[key] = value
        self._values.move_to_end(key)
        if len(self._values) > capacity:
            self._values.popitem(last=False)
