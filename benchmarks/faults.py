"""python -m benchmarks.faults [ROUNDS]: seeded rounds of every fault, several at once.

The faults between hosts need root. One round in nineteen goes on to publish its results; the others
end once results.zarr is written. Kills and a full disk meet threads and worker processes in turn.
"""

import compileall
import contextlib
import itertools
import os
import sys
import time
import traceback
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor, as_completed

from benchmarks.reporting import at_most, table
from benchmarks.running import scratch
from nlsw.execution.resources import machine_cores
from tests import faults, hosts
from tests.support import ROOT

FIRST_SEED, WHOLE_EVERY, FILE_DELAY_SECONDS = 100, 19, 1
# Their rounds are the cheapest, so they come twice as often.
TWICE = (faults.contest_the_lock, faults.kill_a_cleaning, faults.show_files_late)


def name(fault):
    return fault.__name__.replace("_", " ")


def main(rounds=200):
    began, kinds = time.monotonic(), faults.FAULTS + faults.NETWORK_FAULTS * (os.geteuid() == 0)
    played, passed, measured = Counter(), Counter(), defaultdict(list)
    # As an install would; each round starts some ten processes, which may not write bytecode.
    compileall.compile_dir(ROOT / "nlsw", quiet=1)
    with contextlib.ExitStack() as stack:
        root = stack.enter_context(scratch())
        baseline, networks = faults.undisturbed(root), {}
        (root / "longer").mkdir()
        longer = faults.undisturbed(root / "longer", faults.LONGER_SWEEP)
        lanes = dict.fromkeys(kinds, stack.enter_context(ThreadPoolExecutor(machine_cores())))
        # Rounds between hosts mostly wait, so each such fault has a network and a lane of its own.
        for fault in set(kinds) - set(faults.FAULTS):
            (root / fault.__name__).mkdir()
            cache = {"NUMBA_CACHE_DIR": str(root / "cache")}
            network = hosts.Network(root / fault.__name__, FILE_DELAY_SECONDS, cache)
            networks[fault] = stack.enter_context(network)
            lanes[fault] = stack.enter_context(ThreadPoolExecutor(1))
        for lane in lanes.values():
            stack.callback(lane.shutdown, wait=False, cancel_futures=True)  # for Ctrl-C
        futures, turn = {}, kinds + [fault for fault in kinds if fault in TWICE]
        for seed, fault in zip(range(FIRST_SEED, FIRST_SEED + rounds), itertools.cycle(turn)):
            (folder := root / fault.__name__ / "server" / str(seed)).mkdir(parents=True)
            in_turn = fault in faults.PROCESS_FAULTS and (seed - FIRST_SEED) // len(turn) % 2
            own = longer if in_turn or fault is faults.kill_a_worker else baseline
            arguments = (folder, seed, own, seed % WHOLE_EVERY == 0, networks.get(fault))
            futures[lanes[fault].submit(faults.play, fault, *arguments)] = seed, fault
        for future in as_completed(futures):
            seed, fault = futures[future]
            played[fault] += 1
            if error := future.exception():
                traceback.print_exception(error)
            else:
                passed[fault] += 1
                for key, value in future.result().items():
                    measured[key].append(value)
            outcome = f"{name(fault)}, seed {seed}: {'FAILED' if error else 'same bits'}"
            print(
                f"{played.total()}/{rounds} at {time.monotonic() - began:.0f} s, {outcome}",
                flush=True,
            )
    header = ["Fault", "Rounds", "With the same bits, and no intact case computed twice"]
    rows = [[name(fault), played[fault], passed[fault]] for fault in kinds]
    table("Faults", header, [*rows, ["all", played.total(), passed.total()]])
    print(
        "Longest wait after Ctrl-C, ≤ 5 s:",
        at_most(max(measured["wait after Ctrl-C"], default=0), 5),
    )
    print("Hosts written off:", sum(measured["hosts written off"]))
    if not networks:
        print("The faults between hosts were left out, as they need root.")
    sys.exit(passed != played)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
