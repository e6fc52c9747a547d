#!/usr/bin/env bash
# For scripts to source. start_simulator [OPTION...] sets $simulator_url; leaving the script stops it.

checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
scratch=$(mktemp -d)
trap 'stop_simulator; rm -rf "$scratch"' EXIT

start_simulator() {
    rm -f "$scratch/url"
    mkfifo "$scratch/url"
    python3 "$checkout/tests/simulator" --port 0 "$@" >"$scratch/url" &
    simulator_pid=$!
    # shellcheck disable=SC2034
    read -r simulator_url <"$scratch/url"
}

stop_simulator() {
    if [ -n "${simulator_pid:-}" ]; then
        kill "$simulator_pid"
        wait "$simulator_pid" 2>/dev/null || true
        simulator_pid=
    fi
}
