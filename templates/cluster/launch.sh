#!/usr/bin/env bash
# Launches a job from parameters: launch.sh FILE.params ... [name=value ...]
# A name is `command`, an option of the program, or one of Beam's. The last value given wins,
# but each `input` and `where` is added. A JSON array gives several values at once.
set -euo pipefail

flags=()
for argument in "$@"; do
  if [[ $argument == *=* && ! -f $argument ]]; then
    flags+=("--${argument#--}")
    continue
  fi
  while read -r line || [[ -n $line ]]; do
    line=${line%$'\r'}
    if [[ -n $line && $line != \#* ]]; then flags+=("--$line"); fi
  done <"$argument"
done
exec "${PYTHON:-python}" -m beam_triangles --json --template ${flags[@]+"${flags[@]}"}
