#!/bin/sh
# The experiment of Privalov and Blagov, "Some models parameters calculation for simulation
# of network traffic marginal distribution and self-similarity": Tables 1 to 4.
#
#   sh examples/privalov-sources.sh TRACE [OPTION...]
#
# TRACE is a capture, or a time and a size on each line. The paper's traces are BC-pAug89.TL,
# BC-pOct89.TL, LBL-PKT-5 and DEC-PKT-2 of the Internet Traffic Archive; of the last two, keep
# the first and the last column. Options go to `flowloom sources fit`.
set -eu
trace=${1:?give a capture, or a file with a time and a size on each line}
shift

fit() {
	printf '\n== %s\n' "$1"
	shift
	flowloom sources fit "$trace" "$@"
}

fit 'M/G/∞ input (section 3.3)' --method paper --kind mg-infinity "$@"
fit 'The same, fitted to the autocorrelation (section 3.4)' --method paper --kind mg-infinity --lags 100 "$@"
fit 'On-off sources, with the best M (section 4.2)' --method paper --kind on-off "$@"
fit 'M/G/∞ input by the matched method, which keeps the tail' --kind mg-infinity "$@"
