#!/bin/sh
# Approximate a function that another program computes. Here that program is awk.
# The files go to the current folder.
set -eu

multilattice design --dim 3 --refinement 32 --domain 0 6.283185307179586 --seed 0 \
    -o design.npz --nodes nodes.txt

# One value for each line of nodes.txt, in the same order, with all its digits.
awk '{ printf "%.17g\n", 1 / (4 + sin($1) + 0.5 * cos($2) * sin($3)) }' nodes.txt > values.txt

multilattice fit design.npz values.txt -o result.npz

printf '0 0 0\n1.5707963267948966 0 0\n' > points.txt
echo "The exact values at two points are 0.25 and 0.2. The approximation gives:"
multilattice eval result.npz points.txt
