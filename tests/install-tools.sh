#!/bin/sh
# Installs what the tests need and pip can't give, if it is missing: PostgreSQL, Redis and Chromium.
set -eu

has() {
    for name in "$@"; do
        command -v "$name" >/dev/null && return 0
    done
    return 1
}

packages=""
has initdb /usr/lib/postgresql/*/bin/initdb || packages="$packages postgresql"
has redis-server || packages="$packages redis-server"
if ! has chromium-headless-shell chromium chromium-browser google-chrome; then
    if [ "$(id -u)" = 0 ] && grep -qs '^ID=debian' /etc/os-release; then
        packages="$packages chromium-headless-shell fonts-dejavu-core"
    else
        .venv/bin/playwright install chromium
    fi
fi
[ -n "$packages" ] || exit 0

echo "The tests need:$packages"
if has apt-get; then
    [ "$(id -u)" = 0 ] && as_root="" || as_root=sudo
    $as_root apt-get update -qq
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $packages
elif has brew; then
    brew install $(echo "$packages" | sed 's/redis-server/redis/')
else
    echo "Install them, with initdb and redis-server on the PATH, and try again." >&2
    exit 1
fi
