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
from functools import cache, partial, wraps
from pathlib import Path
from typing import ParamSpec, TypeVar

import numba
import numpy as np
from filelock import FileLock, Timeout
from numba.core.registry import cpu_target

P = ParamSpec("P")
R = TypeVar("R")

#: The slowest kernel compiles well within this many seconds, so a longer wait means a stale lock.
_LOCK_TIMEOUT = 120
#: The hexadecimal digits of a digest that are kept in a folder's name.
_DIGEST_LENGTH = 12

#: No function is called from C, so the code for that is not compiled.
_njit = partial(numba.njit, error_model="numpy", no_cfunc_wrapper=True)

#: Each is told True as a kernel begins to be compiled or loaded, and False once that is over.
watchers: list[Callable[[bool], object]] = []


def inner(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function that kernels call. It is inlined into them."""
    return _njit(forceinline=True)(function)


def kernel_only(function: Callable[P, R]) -> Callable[P, R]:
    """Like `inner`, but a call from Python would crash. That saves compiling the code for one.

    It is for the parts of the integrators, whose arguments Python seldom has a type for.
    """
    return _njit(forceinline=True, no_cpython_wrapper=True)(function)


def subroutine(function: Callable[P, R]) -> Callable[P, R]:
    """Like `inner`, but not inlined. A long function with many callers then compiles faster."""
    return _njit()(function)


def kernel(function: Callable[P, R], *, allocates: bool = True) -> Callable[P, R]:
    """Compile a function that Python calls, at its first call.

    One variant is compiled for each dtype of the last argument. The types of the other arguments
    may change only together with that.

    If neither the function nor any that it calls `allocates` an array, numba need not count
    references. That is much faster where tuples of arrays are passed on in a loop.
    """
    variants: dict[object, Callable[P, R]] = {}

    @wraps(function)
    def call(*args: P.args, **keywords: P.kwargs) -> R:
        dtype = getattr(args[-1], "dtype", None)
        if dtype not in variants:
            with _watched():
                variants[dtype] = _compile(function, tuple(map(numba.typeof, args)), allocates)
        return variants[dtype](*args, **keywords)

    return call


@contextlib.contextmanager
def _watched() -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for tell in watchers:
            tell(True)
            stack.callback(tell, False)
        yield


def _compile(
    function: Callable[P, R], types: tuple[numba.types.Type, ...], allocates: bool = True
) -> Callable[P, R]:
    njit = partial(_njit, nogil=True, _nrt=allocates)
    root = _cache_folder()
    if root is not None:
        signature = repr((function.__module__, types)).encode()
        folder = root / f"{function.__name__}-{_short_digest(signature)}"
        # A cache that fails, as on a full disk, is done without. Other errors come again below.
        with contextlib.suppress(Exception), _locked(folder), _checked(folder), _used(folder):
            cached = njit(cache=True)(function)
            cached.compile(types)
            return cached
    uncached = njit()(function)
    uncached.compile(types)
    return uncached


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Keep other processes out, if possible. Without the lock, they merely compile as well."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(Timeout, OSError, NotImplementedError):
            stack.enter_context(FileLock(f"{folder}.lock", timeout=_LOCK_TIMEOUT))
        yield


@contextlib.contextmanager
def _checked(folder: Path) -> Iterator[None]:
    """Empty the folder unless it matches its checksum, and record the new checksum afterwards."""
    checksum_file = folder / "checksum"
    try:
        before = checksum_file.read_bytes()
        intact = before == _checksum(folder)
    except OSError:
        intact = False
    if not intact and folder.exists():
        shutil.rmtree(folder)
    folder.mkdir(exist_ok=True)
    try:
        yield
    except Exception:
        checksum_file.unlink(missing_ok=True)
        raise
    after = _checksum(folder)
    if not intact or after != before:
        checksum_file.write_bytes(after)


@contextlib.contextmanager
def _used(folder: Path) -> Iterator[None]:
    """Make this numba's cache folder within the block."""
    settings = vars(numba.config)
    previous = settings["CACHE_DIR"]
    settings["CACHE_DIR"] = str(folder)
    try:
        yield
    finally:
        settings["CACHE_DIR"] = previous


def _checksum(folder: Path) -> bytes:
    """Of numba's index and code files."""
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*.nb[ic]")):
        digest.update(path.name.encode() + path.read_bytes())
    return digest.digest()


def _short_digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:_DIGEST_LENGTH]


def _digest_of_kernels() -> str:
    """Of all that decides the machine code: the processor, the compiler and the sources."""
    processor = cpu_target.target_context.codegen().magic_tuple()
    compiler = repr((processor, sys.version, numba.__version__, np.__version__)).encode()
    this_file = Path(__file__)
    sources = [path.read_bytes() for path in sorted(this_file.parent.glob("*/**/*.py"))]
    with_kernels = [source for source in sources if b"syncstudy.jit" in source]
    return _short_digest(b"".join([compiler, this_file.read_bytes(), *with_kernels]))


@cache
def _cache_folder() -> Path | None:
    """The first of the possible places that is the user's own and can be written."""
    name = f"kernels-{_digest_of_kernels()}"
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    user = os.getuid() if hasattr(os, "getuid") else None
    roots = [
        os.environ.get("NUMBA_CACHE_DIR"),
        f"{user_cache}/syncstudy",
        f"{tempfile.gettempdir()}/syncstudy-{user}",
    ]
    for root in map(Path, filter(None, roots)):
        with contextlib.suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Loading a cache runs it, so one that another user made is never used.
            if user is None or root.stat().st_uid == user:
                folder = root / name
                folder.mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None
