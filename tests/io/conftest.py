"""Fixtures for the reader's tests."""

import pickle

import numpy as np
import pytest

from gofjax.io.formats import delimited as text_files
from gofjax.io.reader import read_datasets
from gofjax.jobs.screen.datasets import DatasetStore
from gofjax.options import ScreenStudy
from gofjax.schemes.exact import Exact


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def save(content, name="data.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture(params=["csv module", "arrow"])
def parser(request, monkeypatch):
    """Run a test on the parser for small files and on the one for large files."""
    if request.param == "arrow":
        monkeypatch.setattr(text_files, "ARROW_MIN_BYTES", 0)


@pytest.fixture
def records():
    """The rows of ``read_datasets``, as dictionaries."""
    return lambda data, **how: [
        r for batch in read_datasets(data, **how) for r in batch.to_pylist()
    ]


@pytest.fixture
def values(records):
    """The values of each data set, or its problem, by name."""
    return lambda data, **how: {
        row["dataset"]: row["problem"] or row["values"] for row in records(data, **how)
    }


@pytest.fixture
def screened():
    """Each data set of a screen as its scheme gets it on a worker, or its problem, by name."""

    def screened(data, **how):
        store = DatasetStore(ScreenStudy(kind="screen", dist="poisson", data=data, **how))
        batch = pickle.loads(pickle.dumps(store.take(np.arange(len(store)))))
        return {name: problem or found for name, found, problem in batch.datasets(Exact())}

    return screened
