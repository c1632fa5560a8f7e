import os
import subprocess
import sys

from service.cli import app
from tests.support.services import PATIENCE

EVERY_HELP = """
import sys
from service.cli import main
for command in sys.argv[1:]:
    sys.argv[1:] = [*command.split(), "--help"]
    try:
        main()
    except SystemExit as end:
        assert end.code == 0
"""


def test_help_is_printed_on_a_stream_that_has_no_greek():
    commands = ["", "serve", *(each.callback.__name__ for each in app.registered_commands)]
    run = subprocess.run(
        [sys.executable, "-c", EVERY_HELP, *commands],
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
        encoding="cp1252",
        timeout=PATIENCE,
    )
    assert (run.returncode, run.stderr) == (0, "")
    assert run.stdout.count("Usage:") == len(commands)
