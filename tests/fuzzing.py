"""Schemathesis against a site of one's own: requests made from the OpenAPI description, sound and unsound."""

import subprocess
import sys
from pathlib import Path


def fuzz(site, admin, examples, phases, seed=0):
    """Sends requests in the admin's session. The process that is returned exits 0 if no answer was 5xx."""
    other = site.add_user("Bo", "viewer").get("/session").json()["user_id"]
    (site.folder / "schemathesis.toml").write_text(f'[parameters]\n"path.user_id" = {other}\n')
    command = [
        *(Path(sys.executable).with_name("schemathesis"), "run", f"{site.server.url}/openapi.json"),
        *("--checks", "not_a_server_error", "--phases", phases, "--max-examples", examples, "--seed", seed),
        *("--header", f"Cookie: forebay_session={admin.cookies['forebay_session']}"),
        *("--header", f"Forebay-CSRF: {admin.headers['Forebay-CSRF']}"),
        *(
            "--exclude-operation-id",
            "sign_out",
            "--exclude-operation-id",
            "follow_run",
        ),  # One ends it all, one never ends.
        *("--suppress-health-check", "all", "--generation-database", "none", "--request-timeout", 120, "--no-color"),
    ]
    return subprocess.run(list(map(str, command)), cwd=site.folder, capture_output=True, text=True)
