"""What is tried on one device. Each trial gives an error, which is held against a limit."""

import contextlib
import functools
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
import pyarrow as pa
from jax import Array
from scipy import stats

from gofjax.checking.known import THREEFRY, Case
from gofjax.datasets.one import Dataset
from gofjax.distributions.resolve import resolve_one
from gofjax.engine.loop import Engine
from gofjax.engine.program import Problem, Request
from gofjax.numerics.random import threefry
from gofjax.options import Testing
from gofjax.pipeline.bins import FINE, choose_bins
from gofjax.pipeline.histograms import Histograms
from gofjax.pipeline.measure import measure
from gofjax.pipeline.null_distribution import NullDistribution
from gofjax.pipeline.replicates import under_null

N, REPLICATES = 100, 65_000
"""The size of a trial. On a GPU it fills three blocks, and too much of a fourth to run abreast."""
_SMALL_REQUESTS, _SMALL_SIZE = 8, 99
_OWN_SAMPLES, _FALSE_ALARM = 20_000, 1e-6
"""How many samples NumPy draws, and the chance that a sound device fails the test of its law."""
_ROUNDING = {4: 5e-3, 8: 1e-6}
"""How far two results may differ, as a share of their size, by the bytes in their floats."""
_TIMED_SECONDS = 0.5


class Error(NamedTuple):
    """How far a result is from what it should be, and how far it may be."""

    size: float
    limit: float


class NoReference(Exception):
    """The reference device raised an exception, so there is nothing to compare with."""


class OneDevice(Engine):
    """An engine that uses this device alone, and packs its calls as for ``platform``."""

    def __init__(self, device: Any, platform: str) -> None:
        super().__init__("host", None if device.platform == platform == "cpu" else 1)
        self.devices, self.platform = [device], platform

    @contextlib.contextmanager
    def _device(self) -> Iterator[Any]:
        yield self.devices[0]


def _random_words(_: None, keys: Array, counters: Array) -> Array:
    return jnp.stack(threefry(keys, *counters))


def random_bits(device: Any) -> Error:
    """How many words differ from the generator's known answers."""
    keys, counters, expected = np.array(THREEFRY, np.uint32).transpose(1, 2, 0)
    found = OneDevice(device, device.platform).call(_random_words, None, keys, counters)
    return Error(int(np.count_nonzero(found != expected)), 0)


def _disagreement(found: np.ndarray, expected: np.ndarray) -> Error:
    """Return the largest difference, relative to the value or to its statistic's spread."""
    size = np.maximum(np.abs(expected), expected.std(1, keepdims=True))
    return Error((np.abs(found - expected) / size).max(), _ROUNDING[expected.itemsize])


def _rows(table: pa.Table) -> set[tuple]:
    return set(zip(*table.to_pydict().values(), strict=True))


class Expected:
    """The work that a case gives each device, and what should come of it."""

    def __init__(self, case: Case, host: Any) -> None:
        self.case, self.host, self._engine = case, host, OneDevice(host, "cpu")
        self.null = Testing().null(resolve_one(case.family))
        self.samples = case.draw(N, _OWN_SAMPLES)
        self.params, self.statistics = case.analyse(self.samples)

    def _problem(self, n: int, seed: int) -> Problem:
        null, member = self.null, self.null.model.from_user(self.case.truth)
        return under_null(null, null.scheme.plan(self._engine, null.model, n, member), member, seed)

    @functools.cached_property
    def large(self) -> Request:
        """One large request, such as a calibration makes."""
        return Request(self._problem(N, 0), REPLICATES)

    @functools.cached_property
    def small(self) -> list[Request]:
        """Small requests, such as a screen makes. They share a kernel, and differ in all else."""
        places = range(_SMALL_REQUESTS)
        return [Request(self._problem(N - k % 4, k), _SMALL_SIZE, 1000 * k) for k in places]

    def on_host(self, requests: list[Request]) -> np.ndarray:
        """The replicates as the loop gives them on the host."""
        try:
            return np.hstack(self._engine.simulate(requests))
        except Exception as error:
            raise NoReference(f"The device to compare with raised: {error}") from error


class Trials:
    """The trials of one case on one device."""

    def __init__(self, expected: Expected, device: Any) -> None:
        self._expected, self._null, self._device = expected, expected.null, device
        self._engine = OneDevice(device, device.platform)

    def by_name(self) -> dict[str, Callable[[], Error]]:
        """Return the trials that apply, by name. The host's loop is not compared with itself."""
        looped = {} if self._device == self._expected.host else {"loop": self._loop}
        known = {"data": self._data, "law": self._law}
        return known | looped | {"abreast": self._abreast, "fold": self._fold}

    @functools.cached_property
    def _replicates(self) -> np.ndarray:
        return self._engine.simulate([self._expected.large])[0]

    @functools.cached_property
    def _histograms(self) -> Histograms:
        null, columns = self._null, self._null.battery.by_column(self._replicates)
        bins = choose_bins(NullDistribution.of(null.scores, columns), [0.05], REPLICATES)
        return Histograms(null, bins)

    def _data(self) -> Error:
        """The largest relative error in the fit and the statistics of one data set."""
        expected = self._expected
        measured = measure(self._engine, self._null, Dataset(expected.samples[:, 0]))[0]
        if measured.status != "ok":
            raise ArithmeticError(measured.message)
        found = measured.params | self._null.battery.by_column(measured.values)
        known = expected.params | expected.statistics
        errors = [found[name] / values[0] - 1 for name, values in known.items()]
        return Error(np.abs(errors).max(), _ROUNDING[8])

    def _law(self) -> Error:
        """The largest gap between a statistic's distribution function here and in NumPy's samples.

        Values are rounded so that those of an atom tie. The limit is from Smirnov's distribution.
        """
        found, known = self._null.battery.by_column(self._replicates), self._expected.statistics
        gaps = [
            stats.ks_2samp(found[name].round(7), values.round(7), method="asymp").statistic
            for name, values in known.items()
        ]
        unit = np.sqrt(1 / REPLICATES + 1 / _OWN_SAMPLES)
        return Error(np.max(gaps), unit * stats.kstwobign.isf(_FALSE_ALARM / len(gaps)))

    def _loop(self) -> Error:
        return _disagreement(self._replicates, self._expected.on_host([self._expected.large]))

    def _abreast(self) -> Error:
        small = self._expected.small
        found = np.hstack(OneDevice(self._device, "gpu").simulate(small))
        return _disagreement(found, self._expected.on_host(small))

    def _fold(self) -> Error:
        """How many bins differ from the host's count of the same replicates, or from their order.

        The values up to a bin are the smallest ones, so its top is known from the counts alone.
        """
        histograms, columns = self._histograms, self._null.battery.by_column(self._replicates)
        found = histograms.simulate(self._engine, self._expected.large)
        wrong = len(_rows(found) ^ _rows(histograms.reduce(self._replicates)))
        places, counts, tops = (found[name].to_numpy() for name in ("bin", "count", "top"))
        for name, values in columns.items():
            own = places // FINE == histograms.bins.place(name, 0)
            ranked = np.sort(values).take(counts[own].cumsum() - 1, mode="clip")
            wrong += np.count_nonzero(ranked != tops[own]) + (counts[own].sum() != REPLICATES)
        return Error(wrong, 0)

    def speed(self) -> float:
        """Measure replicates a second, as a large calibration counts them on their device."""
        request = self._expected.large._replace(size=2**17 * self._engine.work_factor)
        self._histograms.simulate(self._engine, self._expected.large)
        start, done = time.perf_counter(), 0
        while (elapsed := time.perf_counter() - start) < _TIMED_SECONDS:
            self._histograms.simulate(self._engine, request)
            done += request.size
        return done / elapsed
