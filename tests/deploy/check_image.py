"""Build the image with buildah, and run a job in it: `make check-image BASE=IMAGE`.

It needs no container engine. Without a BASE, the Dockerfile's own is pulled.
"""

import json
import subprocess
import sys
import tempfile
import uuid
from contextlib import ExitStack
from pathlib import Path

from tests.support import services
from tests.support.jobs import periods, submit

ROOT = Path(__file__).resolve().parents[2]


def buildah(*arguments):
    return subprocess.check_output(["buildah", *arguments], text=True).strip()


def use(container, config, folder):
    inside = ["buildah", "run", "--network", "host", "--env", "GLOSA_API_KEYS=ann:sesame"]
    inside += [container, "--"]
    assert (
        subprocess.check_output([*inside, "id", "-u"], text=True).strip() == config["User"] != "0"
    )
    command = [*inside, *config["Cmd"], "--host", "127.0.0.1", "--workers", "1"]
    with services.Server(command, folder / "serve.log") as service:
        http = service.wait_until().client("sesame")
        request = json.loads((ROOT / "examples/three_cores.json").read_text())
        job = submit(http, request)
        found = periods(http, job)
        assert found
        for path in ("/", "/static/libraries/plotly.js", job["links"]["report_html"]):
            http.get(path).raise_for_status()
        port = f":{http.base_url.port}"
        health = [part.replace(":8000", port) for part in config["Healthcheck"]["Test"][1:]]
        subprocess.run([*inside, *health], check=True)
    print(f"The image found the periods {', '.join(f'{period:.1f}' for period in found)}.")


def main(base=None):
    image = f"glosa-check-{uuid.uuid4().hex[:8]}"
    flags = ["--format", "docker", "--tag", image, *(["--from", base] if base else [])]
    subprocess.run(["buildah", "build", *flags, ROOT], check=True)
    with ExitStack() as cleanup:
        cleanup.callback(buildah, "rmi", image)
        container = buildah("from", image)
        cleanup.callback(buildah, "rm", container)
        config = json.loads(buildah("inspect", "--type", "image", image))["Docker"]["config"]
        use(container, config, Path(cleanup.enter_context(tempfile.TemporaryDirectory())))


if __name__ == "__main__":
    main(*sys.argv[1:])
