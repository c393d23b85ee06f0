#!/bin/sh
# Compile the solver and tune it. Arguments go to the tuner; PYTHON names the interpreter that has it.
set -e
here=$(dirname "$0")
${CC:-cc} -O2 -o "$here/maxcut" "$here/maxcut.c"
"${PYTHON:-python}" -m tuner tune "$here/study.toml" "$@"
