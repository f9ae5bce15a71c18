#!/bin/sh
# Eight seeds, and then a sweep, under GNU parallel. The records go into the folder given.
set -eu
records=${1:?name a folder for the records}
job=$(dirname "$0")/job.ptml
mkdir -p "$records/seeds" "$records/sweep"

# GNU parallel starts a job for each core, so each job takes one thread.
parallel --quote --halt soon,fail=1 \
  ptml run "$job" --threads 1 --seed {} --record "$records/seeds/{}.json" \
  ::: 1 2 3 4 5 6 7 8 >/dev/null
ptml merge "$records"/seeds/*.json

parallel --quote --halt soon,fail=1 \
  ptml run "$job" --threads 1 --set p={1} --seed {2} --record "$records/sweep/{1}-{2}.json" \
  ::: 0.001 0.01 0.1 ::: 1 2 >/dev/null
ptml merge "$records"/sweep/*.json
