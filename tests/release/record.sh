#!/bin/sh
# How records/ was made: by these tests, on the released commit. It writes only the records that are missing.
# Never edit a record to make a test pass. To add one, copy this folder into a checkout of that commit and run this.
#
# In stored/, that commit wrote design.toml (pf.save_design) and estimates.csv (pfgen run on log.csv, with
# rover.py and design.toml). The model, the log and the C program stand for a user's own.
set -eu
cd "$(dirname "$0")/../.."
git diff --quiet aa162cb -- . ':!tests/release' || { echo "This checkout is not the release, aa162cb." >&2; exit 1; }
PFGEN_RECORD=1 PFGEN_DEMO=1 ./run exec pytest tests/release "$@"
