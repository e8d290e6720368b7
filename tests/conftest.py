import gc
import os

# Reference graphs run on PyTensor's Python backend: independent of ours, and nothing to compile.
os.environ.setdefault("PYTENSOR_FLAGS", "cxx=,mode=FAST_COMPILE,traceback__limit=0")
os.environ.setdefault("MPLBACKEND", "Agg")

import pytest
import synthetic
from hypothesis import settings

import behavioral_seir as bs

# Graphs are many small objects, and the collector would keep walking them.
gc.set_threshold(100_000)

settings.register_profile("quick", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("quick")


def pytest_collection_modifyitems(items):
    """Files with slow tests come first, so that no worker is left with a long one at the end."""
    slow = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: item.path not in slow)


@pytest.fixture(scope="session", autouse=True)
def a_core_for_each_worker():
    """On a core of its own, a fit runs its chains in vector lanes, and no threads compete."""
    worker = os.environ.get("PYTEST_XDIST_WORKER")
    if worker and hasattr(os, "sched_setaffinity"):
        cores = sorted(os.sched_getaffinity(0))
        count = min(len(cores), int(os.environ["PYTEST_XDIST_WORKER_COUNT"]))
        os.sched_setaffinity(0, cores[int(worker.removeprefix("gw")) % count :: count])


@pytest.fixture(scope="session")
def small_model():
    return synthetic.small_model()


@pytest.fixture(scope="session")
def small_deaths(small_model):
    return synthetic.deaths_from(small_model, seed=0)


@pytest.fixture(scope="session")
def small_fit(small_model, small_deaths):
    return bs.fit(small_model, small_deaths, seed=1, draws=400, chains=2, progress=False)


@pytest.fixture(scope="session")
def small_run(small_fit, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    small_fit.save(folder / "fit.nc")
    return folder
