import os

# Reference graphs run on PyTensor's Python backend: independent of ours, and nothing to compile.
os.environ.setdefault("PYTENSOR_FLAGS", "cxx=,mode=FAST_COMPILE")
os.environ.setdefault("MPLBACKEND", "Agg")

import pytest
import synthetic
from hypothesis import settings

import behavioral_seir as bs

settings.register_profile("quick", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("quick")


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
