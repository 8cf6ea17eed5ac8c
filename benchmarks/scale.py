"""The driver: planning, its cost per result, the finished store, and two workers against one."""

import multiprocessing
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.common import check, heading, row

SMALL = "study=blank report=false sweep.n=2 sweep.m=1 sweep.path=plain graphs.methods=[]"
SMALL += " sweep.scheme=implicit_euler sweep.horizon=1 sweep.tolerance=0.5 sweep.penalty=none"
BUSY = "study=blank report=false sweep.scheme=implicit_euler sweep.n=30"


def wall_seconds(*arguments):
    began = time.perf_counter()
    subprocess.run([sys.executable, "-m", "syncstudy", *arguments], check=True, capture_output=True)
    return time.perf_counter() - began


def main(quick):
    with tempfile.TemporaryDirectory() as folder:
        heading("Planning", "cases", "wall s, with start-up")
        row(100_000, wall_seconds("plan", "sweep.seed=range(50000)", f"store={folder}/none"))

        columns = "driver's CPU ms per result", "its peak MB", "files", "open_study s", "status s"
        heading("Small cases on two workers", "cases", *columns)
        for cases in (200, 2000) if quick else (2000, 20_000):
            store = f"{folder}/{cases}"
            _, *driver, opening = _in_new_process(f"{SMALL} sweep.seed=range({cases})", store, 2)
            files = sum(path.is_file() for path in Path(store).rglob("*"))
            row(cases, *driver, files, opening, wall_seconds("status", store))

        seeds = 8 if quick else 40
        heading(f"{seeds} cases at N = 30, simulated", "workers", "wall s", "speed-up")
        study = f"{BUSY} sweep.seed=range({seeds})"
        _in_new_process(f"{BUSY} sweep.seed=0", f"{folder}/warm", 1)
        one, two = (_in_new_process(study, f"{folder}/on{count}", count)[0] for count in (1, 2))
        row(1, one, 1.0)
        row(2, two, one / two)


def _in_new_process(*arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_run, *arguments).result()


def _run(study, store, workers):
    """The driver's process holds Dask's scheduler too, so its CPU time includes that."""
    from syncstudy import open_study, run_study

    wall, cpu = time.perf_counter(), time.process_time()
    tree = run_study(study.split(), f"cluster.workers={workers}", store=store, quiet=True)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    megabytes, began = (
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        time.perf_counter(),
    )
    solved = open_study(store)["solves"].success.values
    opening = time.perf_counter() - began
    check(f"range({len(solved)})" in study or len(solved) == 1, "cases are missing")
    check(not tree["errors"].sizes["error"], "tasks crashed")
    return wall, 1e3 * cpu / int(tree["runs"].tasks[0]), megabytes, opening
