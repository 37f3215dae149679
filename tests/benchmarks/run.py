"""Run the benchmarks on one thread, and print each figure beside its target.

A benchmark is a module ``bench_NAME.py`` in this folder whose ``rows()`` yields ``harness.Row``s.
The exit status is 1 if any target is missed.
"""

import argparse
import importlib
import os
import sys
from pathlib import Path


def main():
    known = sorted(p.stem.removeprefix("bench_") for p in Path(__file__).parent.glob("bench_*.py"))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {known}; default all")
    names = parser.parse_args().names or known
    for name in names:
        if name not in known:
            parser.error(f"NAME must be one of {known}; got {name!r}.")

    # These are read when NumPy and numba load, which only the benchmarks make them do.
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"

    missed = False
    for name in names:
        print(name, flush=True)
        for row in importlib.import_module(f"bench_{name}").rows():
            print(f"  {row}", flush=True)
            missed |= not row.ok
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
