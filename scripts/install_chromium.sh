#!/usr/bin/env bash
# Install Debian's Chromium for the test that opens a report in a browser.
set -euo pipefail

say() { printf 'test: %s\n' "$*" >&2; }
has() { command -v "$1" >/dev/null; }

if has chromium || has chromium-browser || has google-chrome; then exit 0; fi
if ! has apt-get || [[ $(id -u) != 0 ]]; then
    say "Chromium is missing and cannot be installed here, so the test that opens a report in it is left out."
    exit 0
fi

say "installing Debian's chromium"
apt-get -qq update || say "apt-get update failed; trying the package lists at hand."
DEBIAN_FRONTEND=noninteractive apt-get -qq -y -o DPkg::Lock::Timeout=300 \
    install --no-install-recommends chromium >/dev/null
