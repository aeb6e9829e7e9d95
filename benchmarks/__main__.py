"""Runs the benchmarks named, or all. Exits with 1 if a target is missed or could not be measured."""

import argparse
import platform
import sys
from importlib import import_module
from pathlib import Path

from benchmarks.measure import NotMeasured
from damrisk.core.errors import suggestion
from damrisk.study.base.running import available_cores

BENCHMARKS = sorted(path.stem for path in Path(__file__).parent.glob("*.py") if b"\ndef measure(" in path.read_bytes())
"""Every module here with a function `measure`, which yields Figures. Its docstring's first line is its title."""


def run(name: str) -> bool:
    module, met = import_module(f"benchmarks.{name}"), True
    print(f"\n{name}: {str(module.__doc__).splitlines()[0]}", flush=True)
    try:
        for figure in module.measure():
            print(f"  {figure}", flush=True)
            met &= figure.met
    except NotMeasured as reason:
        print(f"  NOT MEASURED: {reason}")
        return False
    return met


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    names = parser.parse_args().names or BENCHMARKS
    for name in names:
        if name not in BENCHMARKS:
            parser.error(f"There is no benchmark '{name}'. {suggestion(name, BENCHMARKS)}")
    print(f"{platform.system()} {platform.machine()}, {available_cores()} cores, Python {platform.python_version()}")
    short = [name for name in names if not run(name)]
    print(f"\nMissed or not measured: {', '.join(short)}." if short else "\nEvery target is met.")
    return int(bool(short))


sys.exit(main())
