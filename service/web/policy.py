"""The pages' Content-Security-Policy: nothing from another host, and no inline script."""

import base64
import hashlib
import re
from functools import cache

from service.web.assets import PLOTLY, find_asset

_BUNDLED_STYLE = re.compile(rb"""\.id="[0-9a-f]{64}",\w+\.textContent='([^']*)'""")


@cache
def content_security_policy() -> str:
    return "; ".join(
        (
            "default-src 'none'",
            "script-src 'self'",
            f"style-src 'self' {' '.join(map(_hash_source, _plotly_styles()))}",
            "img-src 'self' blob: data:",
            "connect-src 'self'",
            "base-uri 'none'",
            "form-action 'none'",
            "frame-ancestors 'none'",
        )
    )


def _plotly_styles() -> list[bytes]:
    """Plotly adds an empty style element, which it fills by script, and one for its maps."""
    bundle = find_asset(PLOTLY)
    assert bundle is not None
    return [b"", *_BUNDLED_STYLE.findall(bundle.plain)]


def _hash_source(text: bytes) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text).digest()).decode()}'"
