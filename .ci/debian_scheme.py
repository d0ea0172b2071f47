"""Checks that real Scheme from Debian is read, and loses its share of recursions.

Usage: debian_scheme.py, with `benches` on the Python path. `benches/run.py scheme` also runs the exports.
"""

import sys

from real_scheme import FLAGS, exported, trial

LEAST_SHARE = 0.15


def main() -> int:
    failures = 0
    for body in ("slib", "SRFIs for Chez"):
        run, folder = exported(body, FLAGS)
        share, warnings = trial(run, folder, makes_calls=False).share, run.result["warnings"]
        print(f"{body}: {share:.1%} of the recursive procedures lose their recursion", *warnings, sep="\n")
        failures += share < LEAST_SHARE or bool(warnings)
    return min(failures, 1)


if __name__ == "__main__":
    sys.exit(main())
