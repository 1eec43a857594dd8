"""`pfgen.cache`: how full the cache is, and emptying it."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pfgen.support.cache import cache_directory, entries, prune, size_limit


@dataclass(frozen=True)
class CacheUse:
    folder: Path
    size_bytes: int
    limit_bytes: int

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)

    def __str__(self) -> str:
        return (
            f"{self.folder} holds {self.size_bytes / 1e6:,.1f} MB, and its limit is {self.limit_bytes / 1e6:,.0f} MB."
        )


def cache(*, clear: bool = False) -> CacheUse:
    """The cache's `folder`, `size_bytes` and `limit_bytes`. `clear` first removes what no other command uses."""
    limit = size_limit()
    if clear:
        prune(0, spare_own=False)
    return CacheUse(cache_directory(), sum(entry.size for entry in entries()), limit)
