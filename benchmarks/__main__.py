"""python -m benchmarks [NAME...]: time ardock beside its peers, and print a Markdown table."""

import argparse
import ast
import compileall
import inspect
import os
import platform
import sys
import time
import traceback
import warnings
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import ardock
from benchmarks import peers
from benchmarks.timing import Row

LIBRARIES = ("numpy", "scipy", "numba", "statsmodels", "pandas")


def summaries():
    """By name, the summary of each module here that defines `run`. None of them is imported."""
    found = {}
    for path in sorted(Path(__file__).parent.glob("*.py")):
        module = ast.parse(path.read_text("utf-8"))
        if any(isinstance(node, ast.FunctionDef) and node.name == "run" for node in module.body):
            found[path.stem] = (ast.get_docstring(module) or "").partition("\n")[0]
    return found


def rows_of(name, **options):
    """A benchmark that fails is reported as such, so that the others still run."""
    try:
        run = import_module(f"benchmarks.{name}").run
        taken = inspect.signature(run).parameters
        yield from run(**{key: value for key, value in options.items() if key in taken})
    except Exception as error:
        traceback.print_exc()
        yield Row("Failed", " ".join(str(error).split()), "to run", False)


def main():
    known = summaries()
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="\n".join([*(f"{name:15} {text}" for name, text in known.items()), peers.INSTALL]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="by default all of those below")
    parser.add_argument("--full", action="store_true", help="add the work that takes minutes")
    parser.add_argument("--records", type=Path, metavar="FOLDER", help="for the benchmark real")
    options = parser.parse_args()
    if unknown := set(options.names) - set(known):
        parser.error(f"there is no benchmark {unknown.pop()}; choose from {', '.join(known)}")
    # Whole processes start from bytecode, as pip leaves it for ardock and for its peers.
    compileall.compile_dir(Path(ardock.__file__).parent, quiet=1)
    warnings.simplefilter("ignore", ardock.ArdockWarning)
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    print(", ".join([*(f"{name} {version(name)}" for name in LIBRARIES), *peers.versions()]))
    print("\n| Name | Work | Measured | Goal |\n| --- | --- | --- | --- |")
    missed = False
    for name in options.names or known:
        start = time.perf_counter()
        for row in rows_of(name, full=options.full, records=options.records):
            short = row.met is not None and not row.met
            goal = f"{row.goal}, missed" if short else row.goal
            print(f"| `{name}` | {row.work} | {row.measured} | {goal} |", flush=True)
            missed |= short
        print(f"{name} took {time.perf_counter() - start:.0f} s", file=sys.stderr)
    return int(missed)


if __name__ == "__main__":
    raise SystemExit(main())
