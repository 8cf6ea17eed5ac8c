"""The kinds of cluster. Each has a module whose `connect` yields a Pool and cleans up after it."""

import contextlib
from collections.abc import Callable, Iterator
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from syncstudy.study.clusters.pool import Pool


@contextlib.contextmanager
def open_pool(config: Any, client: Any, say: Callable[[str], None]) -> Iterator["Pool"]:
    """The workers behind `client` if there is one, and else those that `config` describes."""
    from syncstudy.study.clusters.pool import Pool, quiet_dask

    if client is not None:
        yield Pool(client)
        return
    with quiet_dask(), import_module(f"{__name__}.{config.kind}").connect(config, say) as pool:
        yield pool
