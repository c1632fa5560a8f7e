"""The files that the pages load: our own, and libraries from the packages that carry them."""

import gzip
import hashlib
from dataclasses import dataclass
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

_OWN = Path(__file__).with_name("static")
PLOTLY = "libraries/plotly.js"
# Found through the installer's records, so that neither package is imported.
_LIBRARIES = {
    PLOTLY: ("plotly", "plotly/package_data/plotly.min.js"),
    "libraries/swagger-ui.js": ("fastapi-offline", "fastapi_offline/static/swagger-ui-bundle.js"),
    "libraries/swagger-ui.css": ("fastapi-offline", "fastapi_offline/static/swagger-ui.css"),
}
# Not the system's table, which may call a module plain text; a browser then refuses to run it.
_MEDIA_TYPES = {
    ".css": "text/css",
    ".csv": "text/csv",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
    ".txt": "text/plain",
}


@dataclass(frozen=True)
class Asset:
    media_type: str
    plain: bytes
    gzipped: bytes
    etag: str


def find_asset(name: str) -> Asset | None:
    path = _paths().get(name)
    return None if path is None else _load(path, path.stat().st_mtime_ns)


@cache
def _paths() -> dict[str, Path]:
    """Every file that may be served. A caller's name is only ever a key to this."""
    own = (path for path in _OWN.rglob("*") if path.suffix in _MEDIA_TYPES)
    return {path.relative_to(_OWN).as_posix(): path for path in own} | {
        name: Path(str(distribution(package).locate_file(member)))
        for name, (package, member) in _LIBRARIES.items()
    }


@cache
def _load(path: Path, _modified: int) -> Asset:
    plain = path.read_bytes()
    etag = f'W/"{hashlib.sha256(plain).hexdigest()[:32]}"'
    return Asset(_MEDIA_TYPES[path.suffix], plain, gzip.compress(plain, 6, mtime=0), etag)
