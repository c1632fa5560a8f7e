"""Runs the application until it is told to stop."""

import math
import signal
import socket

import uvicorn

from service.api.app import create_app
from worker.settings import Settings


def run_api(settings: Settings, host: str, port: int) -> None:
    app = create_app(settings)

    class Server(uvicorn.Server):
        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            app.state.parts.waiting.close()  # or the drain would wait out every long poll
            await super().shutdown(sockets)

    config = uvicorn.Config(
        app,
        host=host,
        port=port,
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=math.ceil(settings.drain_seconds),
    )
    server = Server(config)
    # uvicorn raises the signal again after its drain, which by default would skip all clean-up.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, server.handle_exit)
    server.run()
