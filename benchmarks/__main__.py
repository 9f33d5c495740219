"""python -m benchmarks [NAME...]: time ardock beside its peers, and print a Markdown table."""

import argparse
import os
import platform
from importlib import import_module
from importlib.metadata import version

NAMES = (
    "least_squares",
    "dialogue",
    "seasonal",
    "gaps",
    "arima",
    "bootstrap",
    "autodock",
    "subset_search",
    "reading",
    "eeg",
    "coverage",
)
LIBRARIES = ("numpy", "scipy", "numba", "statsmodels", "pandas")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"some of: {' '.join(NAMES)}")
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"there is no benchmark {unknown.pop()}")
    versions = ", ".join(f"{name} {version(name)}" for name in LIBRARIES)
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    print(versions)
    print("\n| Work | Measured | Goal |\n| --- | --- | --- |")
    missed = False
    for name in names:
        for row in import_module(f"benchmarks.{name}").run():
            short = row.met is not None and not row.met
            print(f"| {row.work} | {row.measured} | {row.goal}{', missed' * short} |", flush=True)
            missed |= short
    return int(missed)


if __name__ == "__main__":
    raise SystemExit(main())
