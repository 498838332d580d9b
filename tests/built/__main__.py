"""Checks what `sam build` made: each function's size, and that each handler does its work.

`make build` runs this. Nothing but an emulator on loopback is reached.
"""

import argparse
import sys
from pathlib import Path

from tests.built.functions import MAX_BYTES, BuildError, built_functions, check_sizes
from tests.built.rehearsal import rehearse

MIB = 2**20


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.built", description=__doc__)
    parser.add_argument("folder", type=Path, help="what sam build made")
    parser.add_argument("--python", help="an interpreter of the version that Lambda runs")
    options = parser.parse_args()
    functions = built_functions(options.folder)
    for function in functions:
        print(f"{function.name:24}{function.unzipped_bytes / MIB:6.1f} of {MAX_BYTES // MIB} MiB unzipped")
    check_sizes(functions)
    if options.python:
        rehearse(functions, options.python)
        print(f"All {len(functions)} built handlers did their work, each with only its own layers.")
    else:
        print(
            f"SKIPPED: no handler was run, and the build has no bytecode, since {functions[0].runtime} was "
            "not found. Install it, or give its path as RUNTIME_PYTHON.",
            file=sys.stderr,
        )


if __name__ == "__main__":
    try:
        main()
    except BuildError as error:
        sys.exit(f"The build is not fit to deploy. {error}")
