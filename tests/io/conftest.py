"""Fixtures for the reader's tests."""

import pytest

from tests.io.reading import loaded, rows_of, store


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def save(content, name="data.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def records():
    """A dictionary for each data set of a screen."""
    return lambda data, **how: rows_of(store(data, **how))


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
        batch = loaded(store(data, **how))
        errors = {at: error.message for at, error in batch.errors.items()}
        return {name: errors.get(at) or batch[at] for at, name in enumerate(batch.names)}

    return screened
