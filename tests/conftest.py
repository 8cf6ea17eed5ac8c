"""The settings, the order and the shared cluster of the whole suite."""

import gc
import os
import sys

import pytest

# Each process has one thread, as on a worker.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[name] = "1"
# The AWS libraries must never look for a metadata service.
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
# The tests start many processes. Without __pycache__, each would compile the package's source.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
# Hydra, numba and Matplotlib make many small objects, and run up to a quarter faster with this.
gc.set_threshold(50_000)

from hypothesis import settings  # noqa: E402

from syncstudy.system import loading_libraries  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

#: Their tests are long, and so start first: at the end they would leave a core idle.
_SLOW = "tests/test_docs.py", "tests/execution/", "tests/store/", "tests/stages/"


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    with loading_libraries():
        return (yield)


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not item.nodeid.startswith(_SLOW))


@pytest.fixture(scope="session")
def client():
    """A real local cluster, shared by the tests that are not about starting one.

    It begins with one worker, since each takes seconds to start. See `two_workers`.
    """
    import dask
    from support import WITHOUT_PAUSES

    from syncstudy.execution.clusters import open_pool
    from syncstudy.execution.clusters.local import Local

    workers_environment = {"distributed.nanny.environ": WITHOUT_PAUSES}
    with (
        dask.config.set(workers_environment),
        open_pool(Local(kind="local", workers=1), None, print) as pool,
    ):
        yield pool.client


@pytest.fixture
def two_workers(client):
    """Give the shared cluster a second worker, which stays for the tests that follow."""
    client.cluster.scale(2)
    client.wait_for_workers(2)


@pytest.fixture
def run(client, tmp_path):
    """Run a tiny study, with changes, into this test's store."""
    from support import TINY

    from syncstudy import run_study

    def run(*overrides, store=tmp_path / "store.zarr", tiny=True, **options):
        study = TINY if tiny else []
        return run_study(study, *overrides, store=store, client=client, quiet=True, **options)

    return run


@pytest.fixture(scope="session")
def uninterrupted(request, tmp_path_factory, worker_id):
    """The results of the study LONGER, from a run that nothing disturbed.

    Of pytest's processes, the first that needs them computes them for all.
    """
    from filelock import FileLock
    from support import LONGER

    from syncstudy import open_study, run_study

    own_folder = tmp_path_factory.getbasetemp()
    shared_folder = own_folder if worker_id == "master" else own_folder.parent
    store = shared_folder / "uninterrupted.zarr"
    complete = shared_folder / "uninterrupted.complete"
    with FileLock(shared_folder / "uninterrupted.lock"):
        if not complete.exists():
            run_study(LONGER, store=store, client=request.getfixturevalue("client"), quiet=True)
            complete.touch()
    return open_study(store)
