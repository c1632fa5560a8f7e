"""What only the owner of a server may ask of it: `glosa serve`, of its embedded store."""

from contextlib import suppress

from redis import ResponseError

from worker.settings import Settings
from worker.store.connection import Connection


class Upkeep:
    def __init__(self, settings: Settings) -> None:
        self._connection = Connection(settings, timeout=0.5)

    def sizes(self) -> tuple[int, int, int]:
        """The bytes of the data in memory, of the files, and of those when last compacted."""
        with self._connection.named_errors():
            info = self._connection.redis.info("memory", "persistence")
        return info["used_memory"], info.get("aof_current_size", 0), info.get("aof_base_size", 0)

    def configure(self, name: str, value: str) -> None:
        with self._connection.named_errors():
            self._connection.redis.config_set(name, value)

    def compact(self) -> None:
        """Start to rewrite the files without what was deleted, unless that is under way."""
        with self._connection.named_errors(), suppress(ResponseError):
            self._connection.redis.bgrewriteaof()
