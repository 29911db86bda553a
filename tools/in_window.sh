#!/usr/bin/env bash
# Usage: in_window.sh SCRIPT. Plays a script that ends by window_pass.run in a real Blender window, and fails if it does.
# It takes $BLENDER if that is set; else ../shared/tools/blender-window, which has a virtual screen; else `blender`.
set -euo pipefail
cd "$(dirname "$0")/.."
export ARBORMORPH_SHOTS=$PWD/out/window
arguments=(--enable-event-simulate --python "$1")
virtual=../shared/tools/blender-window
if [ "${BLENDER:-}" ] || [ ! -x $virtual ]; then
    exec "${BLENDER:-blender}" "${arguments[@]}"
fi

trap '$virtual stop' EXIT
trap 'exit 1' INT TERM
$virtual start . "${arguments[@]}"
# That Blender runs detached, so its log has to tell the result.
pid=$(cat "$(../shared/tools/debian-sid root)/blender.pid")
while kill -0 "$pid" 2>/dev/null && ! grep -q '^[0-9]* faults;' <($virtual log); do
    sleep 1
done
$virtual log
grep -q '^0 faults;' <($virtual log)
