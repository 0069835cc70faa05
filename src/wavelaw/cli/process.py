"""The process round a job: signals, caches, memory, threads, and what Ray may reach."""

import ctypes
import gc
import multiprocessing
import os
import platform
import signal
import site
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import FrameType
from typing import Any

#: Under the working directory: what libraries would otherwise write to the home folder or /tmp.
CACHE = ".wavelaw"

_THREADS = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")
#: M_TRIM_THRESHOLD in bytes; M_MMAP_THRESHOLD, at the most that every glibc takes; M_ARENA_MAX.
_MALLOPT = {-1: 2**29, -3: 2**25, -8: 1}
#: The signals that have come since `importing` last began.
_received: list[int] = []


class Interrupted(BaseException):
    """Ctrl-C or SIGTERM. Not a KeyboardInterrupt, which Lightning turns into an exit."""

    def __init__(self, number: int) -> None:
        self.number, self.status = number, 128 + number


def raise_on_signals() -> None:
    def interrupt(number: int, frame: FrameType | None) -> None:
        _received.append(number)
        raise Interrupted(number)

    def unraisable(lost: Any, others: Any = sys.unraisablehook) -> None:
        """A finaliser cannot raise, so a signal that lands in one is sent again after it."""
        if isinstance(lost.exc_value, Interrupted):
            threading.Timer(0.1, signal.raise_signal, [lost.exc_value.number]).start()
        else:
            others(lost)

    sys.unraisablehook = unraisable
    signal.signal(signal.SIGINT, interrupt)
    signal.signal(signal.SIGTERM, interrupt)


def keep_caches_local() -> None:
    cache = Path(CACHE).absolute()
    if os.access(cache.parent, os.W_OK):
        os.environ.setdefault("MPLCONFIGDIR", str(cache / "matplotlib"))
        os.environ.setdefault("TORCHINDUCTOR_CACHE_DIR", str(cache / "torch"))


def keep_freed_memory() -> None:
    """Have glibc reuse what arrays free. It would return it, and clear it anew for the next."""
    if platform.libc_ver()[0] == "glibc":
        for option, value in _MALLOPT.items():
            ctypes.CDLL(None).mallopt(option, value)


@contextmanager
def importing() -> Iterator[None]:
    """Keep the garbage collector off what large libraries load, now and at exit."""
    loaded = len(sys.modules)
    _received.clear()
    gc.disable()
    try:
        yield
    finally:
        if len(sys.modules) > loaded:
            gc.freeze()
        gc.enable()
        if _received:  # An import may swallow the exception, or turn it into another.
            raise Interrupted(_received[0])


def count_cores() -> int:
    """The cores that this process may use; joblib also knows a container's quota."""
    try:
        from joblib import cpu_count
    except ImportError:
        return os.cpu_count() or 1
    return int(cpu_count())


def choose_threads(launcher: Mapping[str, Any], jobs: int) -> int | None:
    """Each worker's share of the cores; `None` where a job has them all or Ray shares them."""
    engine, cores = launcher["_target_"].rpartition(".")[2], count_cores()
    if engine == "JoblibLauncher":
        asked = launcher["n_jobs"]
        workers = asked if asked > 0 else cores + 1 + asked
        return max(cores // max(min(workers, jobs), 1), 1)
    if engine == "SlurmLauncher":
        return int(launcher["cpus_per_task"] or 1)
    if engine == "LocalLauncher":  # It starts every job at once.
        return int(launcher["cpus_per_task"] or max(cores // jobs, 1))
    return None


def share_cores(launcher: Mapping[str, Any], jobs: int) -> None:
    """Workers inherit the environment, and read it as they load BLAS and torch."""
    if threads := choose_threads(launcher, jobs):
        for name in _THREADS:
            os.environ.setdefault(name, os.environ.get(_THREADS[0], str(threads)))


def confine_ray(launcher: Mapping[str, Any]) -> dict[str, str]:
    """Keep a Ray instance of our own on loopback. Returns the environment that jobs restore."""
    if not launcher["_target_"].endswith(".RayLauncher"):
        return {}
    os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
    os.environ.setdefault("RAY_DEDUP_LOGS", "0")
    address = launcher["ray"]["init"].get("address") or os.environ.get("RAY_ADDRESS")
    if address and address != "local":
        return {}
    os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
    # Even with statistics off, Ray asks the clouds' metadata services where it is running,
    # unless it finds this file in the home folder. So it gets a home of its own.
    home, own = str(Path.home()), Path(CACHE, "ray").absolute()
    own.mkdir(parents=True, exist_ok=True)
    (own / "ray_bootstrap_config.yaml").write_text("{}\n")
    (own / ".gitignore").write_text("*\n")  # Ray keeps its access token here.
    os.environ.setdefault("PYTHONUSERBASE", site.getuserbase())
    os.environ["HOME"] = str(own)
    return {"HOME": home}


def follow_parent() -> None:
    """In a worker of joblib: leave Ctrl-C to the sweep's process, and end when that one dies."""
    parent = multiprocessing.parent_process()
    is_following = signal.getsignal(signal.SIGINT) == signal.SIG_IGN
    if parent is None or is_following or sys.platform == "win32":
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent.pid:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
