"""The store: the only code that knows Redis keys. Every change is one atomic Lua operation."""

from contextlib import suppress

from redis import ResponseError

from worker.errors import Unavailable
from worker.settings import Settings
from worker.store.connection import Connection
from worker.store.cores import Cores
from worker.store.disk import free_bytes
from worker.store.jobs import Jobs
from worker.store.leases import Leases
from worker.store.schedules import Schedules
from worker.store.webhooks import Webhooks


class Store:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._connection = Connection(settings)
        self.jobs = Jobs(self._connection)
        self.leases = Leases(self._connection)
        self.cores = Cores(self._connection)
        self.schedules = Schedules(self._connection)
        self.webhooks = Webhooks(self._connection)

    def require_rights(self) -> None:
        """Raises `Misconfigured`, naming whatever the Redis user may not do but must."""
        self._connection.require_rights()

    def require_answer(self) -> None:
        """Raises `Unavailable` if the store is away."""
        self._connection.read("answer")

    def refusal_of_new_jobs(self) -> Unavailable | None:
        """Why the store would refuse any new job now, if it would."""
        try:
            self._connection.add("require_room")
        except Unavailable as refusal:
            return refusal
        return None

    def statistics(self) -> dict[str, float]:
        """Counts over all owners, such as `workers`, `jobs:queued` and `ended:failed`."""
        figures = self._connection.read("statistics")
        figures["disk_free"] = free_bytes(self.settings.store_dir)
        return {name: float(value) for name, value in figures.items() if value is not None}

    def durability_risks(self) -> list[str]:
        """The ways in which the server is set up to lose data."""
        info = {}
        # The user need not be allowed to ask, and a host may have removed the command.
        with self._connection.named_errors(), suppress(ResponseError):
            info = self._connection.redis.info()
        risks = {
            "appendonly is off, so a restart of Redis loses jobs": not info.get("aof_enabled", 1),
            "maxmemory-policy is not noeviction, so a full Redis drops jobs": (
                info.get("maxmemory_policy", "noeviction") != "noeviction"
            ),
        }
        return [risk for risk, applies in risks.items() if applies]
