import os
import subprocess
import sys

from tests.conftest import EXAMPLES
from tests.servers import PATIENCE


def test_the_example_client_plans_a_flood(server, api):
    command = [sys.executable, EXAMPLES / "client.py", server.url]
    done = subprocess.run(
        command, capture_output=True, encoding="utf-8", timeout=PATIENCE, env=os.environ | {"NO_PROXY": "*"}
    )
    assert done.returncode == 0, done.stderr
    summary, address = done.stdout.splitlines()
    assert summary == api.get(f"/runs/{address.rpartition('/')[2]}/result").json()["summary"]
