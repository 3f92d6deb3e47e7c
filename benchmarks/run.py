"""Time each method beside a baseline in the same run: `make bench`, or `make bench ONLY="hypo fitness"`.

Each case has a process of its own, so that its peak memory is its own.
"""

import os
import platform
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import browsing
import iloc
import ingestion
import peers
import relocation
import scale
import tomography
import waves

import scans

CASES = (
    relocation.CASES
    | ingestion.CASES
    | tomography.CASES
    | waves.CASES
    | scans.CASES
    | browsing.CASES
    | peers.CASES
    | iloc.CASES
    | scale.CASES
)


def main(names: list[str]) -> None:
    if unknown := set(names) - CASES.keys():
        sys.exit(f"There is no case {', '.join(sorted(unknown))}. Choose from: {', '.join(CASES)}.")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}.")
    print("Data are synthetic, unless called real.")
    for name in names or CASES:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            print(f"\n{name}: {pool.submit(CASES[name]).result()}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
