"""Runs a coverage-guided fuzzer on each of the project's parsers, in turn.

Any exception but a refusal is a finding, as is an input that takes too long or too much memory. The input is
saved, and `--replay` runs it again. Inputs that found new paths are kept, and the next run begins there.
"""

import argparse
import re
import subprocess
import sys
from pathlib import Path

from tests.fuzz.seeds import SEEDS, WORDS
from tests.fuzz.targets import TARGETS

MAX_SECONDS_AN_INPUT = 10
MAX_MEMORY_MB = 1024
MAX_INPUT_BYTES = {"workbooks": 2**14, "json": 2**12, "csv": 2**12, "cells": 2**8}


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=f"{', '.join(TARGETS)} (all)")
    parser.add_argument("--seconds", type=int, default=600, help="for each target (600)")
    parser.add_argument("--out", type=Path, default="out/fuzz", help="for inputs and logs (out/fuzz)")
    parser.add_argument("--replay", type=Path, metavar="FILE", help="run one saved input, and do not fuzz")
    given = parser.parse_args()
    if unknown := set(given.targets) - set(TARGETS):
        parser.error(f"there is no target {', '.join(sorted(unknown))}")
    if given.seconds < 1:
        parser.error("--seconds must be at least 1")
    if given.replay:
        if len(given.targets) != 1:
            parser.error("--replay needs one target")
        TARGETS[given.targets[0]](given.replay.read_bytes())
        return 0
    passed = [fuzz(name, given.seconds, given.out / name) for name in given.targets or TARGETS]
    return 0 if all(passed) else 1


def fuzz(name, seconds, folder):
    """Fuzzes in another process, since libFuzzer ends its own. Returns whether nothing was found."""
    corpus, dictionary, log = folder / "corpus", folder / "words.dict", folder / "log.txt"
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(SEEDS[name]()):
        (corpus / f"seed-{number}").write_bytes(seed)
    escaped = ("".join(f"\\x{byte:02x}" for byte in word.encode()) for word in WORDS[name])
    dictionary.write_text("".join(f'"{word}"\n' for word in escaped))
    options = {
        "max_total_time": seconds,
        "timeout": MAX_SECONDS_AN_INPUT,
        "rss_limit_mb": MAX_MEMORY_MB,
        "max_len": MAX_INPUT_BYTES[name],
        "dict": dictionary,
        "artifact_prefix": f"{folder}/",
        "print_final_stats": 1,
    }
    command = [sys.executable, "-m", "tests.fuzz.engine", name, corpus]
    command += [f"-{option}={value}" for option, value in options.items()]
    with log.open("w") as output:
        status = subprocess.run(command, stdout=output, stderr=output, check=False).returncode
    text = log.read_text(errors="replace")
    if status:
        saved = re.search(r"Test unit written to (.+)", text)
        print(f"{name}: FAILED. See {log}" + (f", and the input in {saved[1]}" if saved else ""), flush=True)
        return False
    stats = {key: int(value) for key, value in re.findall(r"stat::(\w+): +(\d+)", text)}
    print(
        f"{name}: nothing found in {stats['number_of_executed_units']:,} inputs over {seconds} s, "
        f"with at most {stats['peak_rss_mb']} MB",
        flush=True,
    )
    return True


if __name__ == "__main__":
    sys.exit(main())
