"""Compiling kernels with numba, once per machine.

Machine code is cached in the user's cache folder, under a digest of the package's kernel sources:
numba itself would miss a change in one file that is inlined into another. The digest covers the
processor too, since unlike nodes may share a home. A file lock lets one process compile while the
others wait and then load. With no writable folder, nothing is cached.

numba runs whatever its files hold, and a damaged one can crash or give wrong numbers. So each
kernel has a folder with a checksum, and is compiled again if that does not match.
"""

import contextlib
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache, wraps
from pathlib import Path
from typing import ParamSpec, TypeVar

import numba
import numpy as np
from filelock import FileLock, Timeout
from numba.core.registry import cpu_target

P = ParamSpec("P")
R = TypeVar("R")
#: Each is told True as a kernel begins to be compiled or loaded, and False once that is over.
watchers: list[Callable[[bool], object]] = []


def inner(function: Callable[P, R]) -> Callable[P, R]:
    """For functions that only kernels call."""
    return numba.njit(error_model="numpy", forceinline=True)(function)


def summing(function: Callable[P, R]) -> Callable[P, R]:
    """The same, where loops may be reordered and fused so that they vectorise."""
    return numba.njit(error_model="numpy", fastmath={"reassoc", "contract"})(function)


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """For functions that Python calls. Their types may vary only with the last argument's."""
    ready: dict[object, Callable[P, R]] = {}

    @wraps(function)
    def call(*args: P.args, **keywords: P.kwargs) -> R:
        variant = getattr(args[-1], "dtype", None)
        if variant not in ready:
            with _watched():
                ready[variant] = _compile(function, tuple(map(numba.typeof, args)))
        return ready[variant](*args, **keywords)

    return call


@contextlib.contextmanager
def _watched() -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for tell in watchers:
            tell(True)
            stack.callback(tell, False)
        yield


def _compile(function: Callable[P, R], types: tuple[numba.types.Type, ...]) -> Callable[P, R]:
    if (root := _cache_folder()) is not None:
        variant = hashlib.sha256(repr((function.__module__, types)).encode()).hexdigest()[:12]
        folder = root / f"{function.__name__}-{variant}"
        # A cache that fails, as on a full disk, is done without. Other errors come again below.
        with contextlib.suppress(Exception), _sealed(folder):
            cached = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
            cached.compile(types)
            return cached
    uncached = numba.njit(nogil=True, error_model="numpy")(function)
    uncached.compile(types)
    return uncached


@contextlib.contextmanager
def _sealed(folder: Path) -> Iterator[None]:
    """Let numba use `folder`, emptied first unless it is just as the last user left it."""
    seal = folder / "seal"
    with contextlib.ExitStack() as stack:
        # Without the lock the worst outcome is compiling twice.
        with contextlib.suppress(Timeout, OSError, NotImplementedError):
            stack.enter_context(FileLock(f"{folder}.lock", timeout=120))
        try:
            intact = (before := seal.read_bytes()) == _checksum(folder)
        except OSError:
            intact = False
        if not intact and folder.exists():
            shutil.rmtree(folder)
        folder.mkdir(exist_ok=True)
        settings = vars(numba.config)
        stack.callback(settings.update, CACHE_DIR=settings["CACHE_DIR"])
        settings["CACHE_DIR"] = str(folder)
        try:
            yield
        except Exception:
            seal.unlink(missing_ok=True)
            raise
        if (after := _checksum(folder)) != (before if intact else None):
            seal.write_bytes(after)


def _checksum(folder: Path) -> bytes:
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*.nb[ic]")):
        digest.update(path.name.encode() + path.read_bytes())
    return digest.digest()


@cache
def _cache_folder() -> Path | None:
    processor = cpu_target.target_context.codegen().magic_tuple()
    maker = processor, sys.version, numba.__version__, np.__version__
    digest = hashlib.sha256(repr(maker).encode() + Path(__file__).read_bytes())
    for source in sorted(Path(__file__).parent.glob("*/**/*.py")):
        if b"syncstudy.jit" in (text := source.read_bytes()):
            digest.update(text)
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    user = os.getuid() if hasattr(os, "getuid") else None
    roots = [os.environ.get("NUMBA_CACHE_DIR"), f"{home}/syncstudy"]
    for root in filter(None, [*roots, f"{tempfile.gettempdir()}/syncstudy-{user}"]):
        folder = Path(root) / f"kernels-{digest.hexdigest()[:12]}"
        with contextlib.suppress(OSError):
            Path(root).mkdir(mode=0o700, parents=True, exist_ok=True)
            # Loading a cache runs it, so one that another user made is never used.
            if user is None or Path(root).stat().st_uid == user:
                folder.mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None
