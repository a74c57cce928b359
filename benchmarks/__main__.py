"""Measure pyrid_like beside ReaDDy, Smoldyn and LAMMPS, which it installs in .venv-peers.

A figure in ns is per molecule and step, on one thread, after warm-up: the median of five samples, ± half their range.
The ratio is ours over theirs where the target says ≤, and otherwise how many times faster we are.
Under each race, a short run in each engine shows that they simulate the same thing. The status is 1 if a measurement
failed or two engines differ; a missed target is only reported. Run nothing else meanwhile.
"""

import argparse
import os
import platform
import re
import sys
import time
from collections import Counter
from pathlib import Path

from benchmarks.report import HEADER
from benchmarks.suite import BENCHMARKS, OURS_ONLY
from benchmarks.workers import WorkerError, Workers, install_peers


def parse(argv: list[str] | None) -> argparse.Namespace:
    listing = "\n".join(f"  {name:14}{function.__doc__}" for name, function in BENCHMARKS.items())
    parser = argparse.ArgumentParser(
        "python -m benchmarks",
        description=__doc__,
        epilog=f"benchmarks:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", help="the benchmarks to run; all of them take about nine minutes")
    side = parser.add_mutually_exclusive_group()
    side.add_argument("--ours", action="store_true", help="skip the peers")
    side.add_argument("--peers", action="store_true", help="run only the peers")
    parser.add_argument("--seconds", type=float, default=0.5, help="the length of one sample (default: 0.5)")
    arguments = parser.parse_args(argv)
    for name in arguments.names:
        if name not in BENCHMARKS:
            parser.error(f'there is no benchmark "{name}". Choose from {", ".join(BENCHMARKS)}.')
        if arguments.peers and name in OURS_ONLY:
            parser.error(f'"{name}" has no peer, so --peers leaves nothing to run.')
    if not 0 < arguments.seconds <= 20:
        parser.error("--seconds must be above 0 and at most 20.")
    return arguments


def machine() -> str:
    cpus = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", cpus.read_text()) if cpus.exists() else None
    return f"{named[1] if named else platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"


def main(argv: list[str] | None = None) -> int:
    arguments = parse(argv)
    names = arguments.names or [name for name in BENCHMARKS if not (arguments.peers and name in OURS_ONLY)]
    workers = Workers(arguments.seconds, run_ours=not arguments.peers, run_peers=not arguments.ours)
    if workers.run_peers and not OURS_ONLY.issuperset(names):
        install_peers()
    print(machine(), HEADER, sep="\n", flush=True)
    start, verdicts = time.monotonic(), Counter[str]()
    for name in names:
        try:
            for line in BENCHMARKS[name](workers):
                verdicts[line.verdict] += 1
                print(line, flush=True)
        except WorkerError as error:
            verdicts["FAILED"] += 1
            print(f"{name} FAILED: {error}")
        print(flush=True)
    tally = ", ".join(f"{count} {verdict}" for verdict, count in verdicts.items() if verdict)
    print(f"{tally or 'No verdicts'}, in {time.monotonic() - start:.0f} s")
    return int(bool(verdicts["FAILED"] or verdicts["DIFFER"]))


if __name__ == "__main__":
    sys.exit(main())
