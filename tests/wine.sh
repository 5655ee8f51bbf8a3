#!/bin/sh
# Runs pytest with a Windows Python under Wine. docs/windows.md says how to prepare one.
set -eu
: "${WINE_PYTHON:?must name a python.exe that has the dependencies; see docs/windows.md}"
cd "$(dirname "$0")/.."

# Without Mono and Gecko, which Wine would offer to download, and without a debugger's window.
export WINEDLLOVERRIDES="mscoree=;mshtml=;winedbg.exe=" WINEDEBUG=-all LC_ALL=C.UTF-8
export PYTHONPATH="Z:$PWD/src;Z:$PWD/tasks;Z:$PWD/flows;Z:$PWD/cli"

# Python cannot write to a file or a terminal through every Wine, but can to a pipe.
status=$(mktemp)
trap 'rm -f "$status"' EXIT
{
    code=0
    wine "$WINE_PYTHON" -m pytest -p no:cacheprovider "$@" </dev/null 2>&1 || code=$?
    echo "$code" >"$status"
} | cat
exit "$(cat "$status")"
