"""Work that several reviews share. It is thrown away as soon as a fact is recorded."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from indexledger.domain.market import Market
from indexledger.domain.versions import FactStore

T = TypeVar("T")
KEPT = 4096
# Values must not refer to their market, or its store would never be freed.
_memos: WeakKeyDictionary[FactStore, tuple[int, dict[Hashable, Any]]] = WeakKeyDictionary()


def remembered(market: Market, key: Hashable, work_out: Callable[[], T]) -> T:
    store = market.store
    revision, memo = _memos.get(store, (-1, {}))
    if revision != store.revision:
        memo = {}
        _memos[store] = store.revision, memo
    value: T | None = memo.get((key, market.hidden))
    if value is None:
        if len(memo) >= KEPT:
            memo.clear()
        value = memo[key, market.hidden] = work_out()
    return value
