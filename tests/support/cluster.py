"""A real Dask scheduler and worker processes on loopback, and work to give them."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from distributed import LocalCluster


@contextmanager
def scheduler_and_workers(folder, count):
    """Yields the scheduler's address and the workers' processes, which run in an empty folder."""
    folder.mkdir(parents=True)
    paths = [os.environ.get("PYTHONPATH"), str(Path(__file__).parents[1])]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}
    http = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with LocalCluster(n_workers=0, host="127.0.0.1", scheduler_kwargs=http) as cluster:
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address]
        command += ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
        command += ["--no-nanny", "--nthreads", "1", "--memory-limit", "0"]
        workers = [
            subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL)
            for _ in range(count)
        ]
        try:
            if count:
                cluster.wait_for_workers(count, timeout=60)
            yield address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def total_and_pid(holder, number, seconds=0.0):
    time.sleep(seconds)
    return int(holder["array"].sum()) + number, os.getpid()


def die_on(pid, holder, number):
    if os.getpid() == pid:
        os.kill(pid, signal.SIGKILL)
    return int(holder["array"].sum()) + number
