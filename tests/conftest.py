import gc
import os

import pytest
from hypothesis import settings

# Two processes run the tests, so the threads of BLAS would only wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=200)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    # One process compiles for a generic CPU while the other compiles for this one, so neither waits.
    items.sort(key=lambda item: "generic_cpu" not in item.name)


def pytest_collection_finish():
    gc.freeze()  # or each full collection would scan all the modules and tests again


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
