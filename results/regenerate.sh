#!/usr/bin/env bash
# Runs the experiments and rewrites the tables and figures of this folder: bash results/regenerate.sh [WORK]
# The HDF5 files stay in WORK (by default a temporary folder). Name the same one again to resume.
set -euo pipefail
results=$(cd "$(dirname "$0")" && pwd)
if [ $# -gt 0 ]; then work=$1; else work=$(mktemp -d); trap 'rm -r "$work"' EXIT; fi
mkdir -p "$work"

# experiment NAME KIND...; `run`, `measure` and `draw`, if set, hold further options.
experiment() {
    local name=$1 file="$work/$1.h5"
    shift
    echo "$name" >&2
    snls run "$results/../configs/$name.yaml" -o "$file" ${run-} > /dev/null
    mkdir -p "$results/$name"
    rm -f "$results/$name"/*.{json,png}
    snls rates "$file" ${measure-} --format json > "$results/$name/rates.json"
    snls plot "$file" ${measure-} ${draw-} -o "$results/$name" "${@/#/--kind=}"
}

experiment quickstart errors
for name in paper-temporal paper-spatial; do
    experiment "$name" comparison sweep
    # The paper plots the error at T, where its theorem bounds the maximum over time.
    snls rates "$work/$name.h5" --time final --format json > "$results/$name/rates-final.json"
done
experiment paper-long-run evolution moments tails
experiment paper-claims errors evolution
experiment noise-decay sweep orders
experiment spatial-order-falls sweep orders
experiment sharp-rates errors
experiment klioba-veraar comparison
experiment kastner-klioba comparison
measure="--time final" experiment white-noise-dispersion comparison
draw="--functional charge --study 0.005" experiment fibre evolution
# The audit would refine both N and τ, which takes far longer than the run.
run="--no-audit" draw="--study trap" experiment shaken-trap solution
# White noise has no limit for the audit to approach.
run="--no-audit" experiment lossy-soliton fields
draw="--quantile 0.9" experiment in-probability errors
for share in 0.5 0.9; do
    snls rates "$work/in-probability.h5" --quantile $share --exceeds "tau^0.9/4" --format json \
        > "$results/in-probability/rates-$share.json"
done
experiment damped-mode error-growth
snls rates "$work/damped-mode.h5" --study damped --weak charge --burn-in 4 --format json \
    > "$results/damped-mode/rates-ergodic.json"
experiment logarithmic comparison
experiment fractional sweep
measure="--norm h1" experiment rough-data comparison
snls rates "$work/rough-data.h5" --format json > "$results/rough-data/rates-l2.json"
experiment blow-up blow-up-overlay
experiment collapse blow-up-overlay
snls plot "$work/collapse.h5" --study 16 --kind solution -o "$results/collapse"
# For these three the audit would take longer than the run, or refine a white noise that has no limit.
run="--no-audit" measure="--moment 1" experiment manakov errors
snls rates "$work/manakov.h5" --moment 1 --norm h1 --format json > "$results/manakov/rates-h1.json"
run="--no-audit" draw="--functional charge --study many" experiment planar evolution
run="--no-audit" draw="--study 1" experiment square comparison
# Long files, of which indentation is more than half.
for name in paper-claims paper-long-run kastner-klioba fibre shaken-trap blow-up collapse planar; do
    python3 -m json.tool --compact "$results/$name/rates.json" > "$work/compact.json"
    mv "$work/compact.json" "$results/$name/rates.json"
done
# A palette of 256 colours more than halves the size of a PNG.
python3 - "$results"/*/*.png <<'END'
import sys
from PIL import Image
for name in sys.argv[1:]:
    image = Image.open(name)
    image.convert("RGB").quantize(dither=Image.Dither.NONE).save(name, optimize=True, dpi=image.info["dpi"])
END
python3 "$results/gallery.py"
