"""Start the service, submit a request over HTTP, print the periods found, and stop."""

import os
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import httpx

REQUEST = Path(__file__).with_name("three_cores.json")


def analyse(url: str) -> None:
    with httpx.Client(base_url=url, timeout=90, trust_env=False) as http:
        json_type = {"Content-Type": "application/json"}
        answer = http.post("/v1/analyses", content=REQUEST.read_bytes(), headers=json_type)
        job = answer.raise_for_status().json()
        print(f"Submitted {REQUEST.name} as job {job['id']}")
        while job["status"] in ("queued", "running"):
            job = http.get(job["links"]["self"], params={"wait": 60}).json()
        if job["status"] != "succeeded":
            sys.exit(f"The job {job['status']}: {job['error']}")
        result = http.get(job["links"]["result"]).json()

    print(f"\nPeriods shared by {', '.join(core['name'] for core in result['cores'])}:")
    for line in result["components"]:
        print(f"{line['period']:10.2f} ± {line['period_se']:.2f} {result['time_unit'] or ''}")


def main() -> None:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    # A service of its own, whatever this shell's settings say.
    environment = {name: v for name, v in os.environ.items() if not name.startswith("GLOSA_")}
    glosa = Path(sys.executable).with_name("glosa")
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as log:
        command = [glosa, "serve", "--port", str(port), "--data-dir", folder, "--workers", "1"]
        print("Starting the service ...", flush=True)
        with subprocess.Popen(
            command, env=environment, stdout=subprocess.PIPE, stderr=log
        ) as serve:
            try:
                if not serve.stdout.readline():  # it prints one line, when it is ready
                    log.seek(0)
                    sys.exit(f"The service did not start:\n{log.read()}")
                analyse(f"http://127.0.0.1:{port}")
            finally:
                serve.terminate()


if __name__ == "__main__":
    main()
