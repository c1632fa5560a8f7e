"""The store: the only code that knows Redis keys. Every change is one atomic Lua operation."""

from worker.settings import Settings
from worker.store.connection import Connection
from worker.store.cores import Cores
from worker.store.jobs import Jobs
from worker.store.leases import Leases
from worker.store.schedules import Schedules


class Store:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._connection = Connection(settings)
        self.jobs = Jobs(self._connection)
        self.leases = Leases(self._connection)
        self.cores = Cores(self._connection)
        self.schedules = Schedules(self._connection)

    def statistics(self) -> dict[str, float]:
        """Counts over all owners, such as `workers`, `jobs:queued` and `ended:failed`."""
        return {name: float(value) for name, value in self._connection.read("statistics").items()}

    def durability_risks(self) -> list[str]:
        """The ways in which the server is set up to lose data."""
        with self._connection.named_errors():
            info = self._connection.redis.info()
        risks = {
            "appendonly is off, so a restart of Redis loses jobs": not info.get("aof_enabled", 1),
            "maxmemory-policy is not noeviction, so a full Redis drops jobs": (
                info.get("maxmemory_policy", "noeviction") != "noeviction"
            ),
        }
        return [risk for risk, applies in risks.items() if applies]
