#!/usr/bin/env bash
# Usage: make_venv.sh FOLDER [3.11|3.13]. Makes an empty environment in which bpy can run.
set -euo pipefail
folder=$1
versions=${2:-3.11 3.13}

find_python() {
    local version candidate
    for version in $versions; do
        for candidate in "python$version" python3 "${PYENV_ROOT:-$HOME/.pyenv}/versions/$version".*/bin/python; do
            if [ "$("$candidate" -c 'import sys; print("%d.%d" % sys.version_info[:2])' 2>/dev/null)" = "$version" ]; then
                echo "$candidate"
                return
            fi
        done
    done
    echo "bpy needs Python ${versions/ / or }, which was not found. Install it and try again." >&2
    return 1
}

if [ "$(uname)" = Linux ]; then
    installed=$(PATH=$PATH:/sbin ldconfig -p)
    for library in X11 Xrender Xfixes Xi xkbcommon SM GL; do
        grep -q "lib$library\.so" <<<"$installed" && continue
        if ! command -v apt-get >/dev/null; then
            echo "bpy needs lib$library. Install it with your package manager and try again." >&2
            exit 1
        fi
        sudo=$([ "$(id -u)" = 0 ] || echo sudo)
        $sudo apt-get update -qq
        $sudo apt-get install -y -qq libx11-6 libxrender1 libxfixes3 libxi6 libxkbcommon0 libsm6 libgl1
        break
    done
fi

if [ ! -x "$folder/bin/python" ]; then
    python=$(find_python)
    "$python" -m venv "$folder"
fi
