"""Finding the step and offset to which data were rounded."""

import csv
import doctest

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gofjax.schemes.rounding import finding
from gofjax.schemes.rounding.finding import find_rounding, plainly_exact

LAWS = (
    lambda rng, n: rng.normal(rng.uniform(0, 8), size=n),
    lambda rng, n: rng.gamma(0.5, 2**0.5, size=n),
    lambda rng, n: rng.standard_t(3, size=n) / 3**0.5,
    lambda rng, n: rng.lognormal(size=n) / 2.16,
)


def found_in(x):
    values, counts = np.unique(np.asarray(x, dtype=float), return_counts=True)
    return find_rounding(values, counts.astype(float))


def rounding(x):
    return (found := found_in(x)) and found[:2]


def samples(n, each=2):
    """Samples with a standard deviation of 1."""
    rng = np.random.default_rng(n)
    return [law(rng, n) for law in LAWS for _ in range(each)]


def whole(n=200, sd=12):
    return np.rint(np.random.default_rng(0).normal(55, sd, n))


def mixed(share, coarse, fine):
    rng = np.random.default_rng(0)
    step = np.where(rng.random(1000) < share, coarse, fine)
    return np.rint(rng.normal(55, 12, 1000) / step) * step


def significant(x, digits):
    return np.array([float(f"{value:.{digits}g}") for value in x])


RECORDINGS = {
    "tenths": (lambda k: k * 0.1, (0.1, 0)),
    "quarters": (lambda k: k / 4, (0.25, 0)),
    "fives": (lambda k: k * 5, (5, 0)),
    "midpoints": (lambda k: k - 0.5, (1, 0.5)),
    "thirds": (lambda k: k / 3, (1 / 3, 0)),
    "minutes": (lambda k: np.round(k / 60, 4), (1 / 60, 0)),
    "tiny": (lambda k: k * 1e-12, (1e-12, 0)),
    "vast": (lambda k: k * 1e12, (1e12, 0)),
    "far from zero": (lambda k: 1e9 + k * 0.01, (0.01, 0)),
    "fahrenheit": (lambda k: k * 1.8 + 32, (1.8, -0.4)),
    "celsius": (lambda k: (k - 32) * 5 / 9, (5 / 9, 0)),
    "celsius to 2 decimals": (lambda k: np.round((k - 32) * 5 / 9, 2), (5 / 9, 0)),
    "kelvin in float32": (lambda k: np.float32(k * 0.1 + 273.15), (0.1, 0.05)),
    "kelvin and back in float32": (
        lambda k: np.float32(k * 0.1 + 273.15) - np.float32(273.15),
        (0.1, 0),
    ),
    "feet": (lambda k: k * 0.3048, (0.3048, 0)),
    "inches in float32": (lambda k: np.float32(k * 25.4), (25.4, 0)),
}


@pytest.mark.parametrize("name", RECORDINGS)
def test_steps_are_found_from_a_hundredth_of_a_deviation_to_a_whole_one(name):
    record, expected = RECORDINGS[name]
    for n in (30, 500):
        for step in (0.01, 0.1, 1):
            for x in samples(n, each=1):
                assert rounding(record(np.rint(x / step))) == pytest.approx(expected, 1e-15, 0)


@pytest.mark.parametrize(
    ("x", "expected"),
    [
        (np.round((whole() - 32) * 5 / 9, 1), (5 / 9, 0)),
        (np.round((whole() - 32) * 5 / 9, 1) * 1.8 + 32, (1, 0)),
        (significant(whole(sd=25) * 1.15078, 6), (1.15078, 0)),
        (np.round(whole() * 1.15078, 1), (1.15078, 0)),
        (np.round(whole() * 2.54), (2.54, 0)),
        (np.round(whole() / 4, 1), (0.25, 0)),
        (np.round(whole() * 1.8 + 32), (1.8, -0.4)),
        (significant(np.float32(whole() / 3), 8), (1 / 3, 0)),
    ],
)
def test_the_step_is_not_that_of_the_printing(x, expected):
    assert rounding(x) == pytest.approx(expected, rel=1e-15, abs=0)


@pytest.mark.parametrize("store", [np.float64, np.float32, lambda x: np.round(x, 3)])
def test_packed_integers_are_recovered(store):
    k = whole()
    x = store(k * 0.0137281937 + 271.31837261).astype(float)
    step, offset = rounding(x)
    assert np.ptp(np.rint((x - offset) / step) - k) == 0
    assert np.abs(x - offset - np.rint((x - offset) / step) * step).max() < 6e-4


def test_zero_is_the_offset_of_an_unusual_step_where_it_fits():
    assert rounding(np.round(whole() * 0.73914, 1)) == (pytest.approx(0.73914, rel=1e-3), 0)


@pytest.mark.parametrize("step", [0.25, 1 / 3])
@pytest.mark.parametrize("outlier", [-9999, 1e7, 1e20, 1.7e308])
def test_far_outliers_change_nothing(step, outlier):
    assert rounding(np.append(whole() * step, outlier)) == (step, 0)


def test_the_least_gap_may_be_several_steps():
    assert rounding(np.array([3, 10, 15, 26, 32, 41, 54]) / 3) == (1 / 3, 0)


def test_differences_of_rounded_values_keep_their_step():
    assert rounding(np.diff(whole() * 0.1)) == (0.1, 0)


def test_many_distinct_values():
    x = np.random.default_rng(0).normal(size=200_000)
    assert rounding(x) is None
    assert rounding(np.round(x, 4)) == (1e-4, 0)
    assert rounding(np.rint(x * 1e4) / 3) == (1 / 3, 0)
    assert rounding(np.append(np.rint(x * 1e4) / 3, 9000.1 + np.pi)) == (1 / 3, 0)


@pytest.mark.parametrize("n", [10, 100, 2000])
def test_unrounded_data_have_no_step_even_with_ties(n):
    rng = np.random.default_rng(1)
    for x in samples(n):
        assert rounding(x) is None
        assert rounding(rng.choice(x, n)) is None
        for fill in (-9999, 0, 0.5):
            assert rounding(np.append(x, [fill] * n)) is None


def test_a_step_too_fine_for_ties_is_ignored_even_if_there_is_one():
    x = np.round(np.random.default_rng(2).normal(size=50), 6)
    assert rounding(x) is None
    assert rounding(np.float32(x)) is None
    assert rounding(np.append(x, np.median(x[1:]))) is None
    assert rounding(np.round(x, 3)) == (0.001, 0)


@pytest.mark.parametrize("least", [[0], [0.001], [0.731, 0.731]])
def test_a_fine_step_matters_at_the_end_of_a_support(least):
    x = np.round(np.random.default_rng(3).exponential(100, size=20) + 1, 3)
    assert rounding(x) is None
    assert rounding(np.append(x, least)) == (0.001, 0)


def test_coarser_lattices_rarely_fit_by_accident():
    rng = np.random.default_rng(4)
    draws = [rng.normal(500, sd, n) for n in (4, 7, 12) for sd in (3, 30) for _ in range(100)]
    found = [rounding(np.rint(x)) for x in draws]
    assert sum(lattice is not None and lattice[0] > 1 for lattice in found) <= 3


@pytest.mark.parametrize(
    ("x", "expected"),
    [
        (np.append(whole(), 55.1), (1, 0)),
        (np.append(whole(), [40.5, 61.25]), (1, 0)),
        (np.append(whole(), [50 + np.pi] * 30), (1, 0)),
        (np.append(whole() + 0.15, 50 + np.pi), (1, 0.15)),
        (np.append(np.round(whole() * 1.15078, 3), 55.5), (1.15078, 0)),
        (mixed(0.7, 1, 0.1), (1, 0)),
        (mixed(0.3, 5, 1), (5, 0)),
        (mixed(0.4, 2, 1), (2, 0)),
        (mixed(0.3, 5, 1e-9), (5, 0)),
    ],
)
def test_mixed_precision_gives_the_step_of_the_heaps(x, expected):
    assert rounding(x) == pytest.approx(expected)


def test_peaks_and_filled_values_are_no_heaps():
    rng = np.random.default_rng(6)
    peaks = rng.integers(0, 6, 3000) + rng.normal(0, 0.05, 3000)
    assert rounding(peaks.round(2)) == (0.01, 0)
    assert rounding([*whole(), *[50] * 80, *[0] * 80]) == (1, 0)
    found = [rounding(np.round(x, 1)) for n in (30, 300, 3000) for x in samples(n, each=25)]
    assert found == [(0.1, 0)] * 300
    repeated = [rounding(np.repeat(x.round(2), 10)) for x in samples(200, each=25)]
    assert repeated.count((0.01, 0)) >= 97


@pytest.mark.parametrize("digits", [1, 2, 3])
@pytest.mark.parametrize("scale", [1, -1e-9, 1e7])
def test_significant_digits_are_found(digits, scale):
    x = significant(np.random.default_rng(5).lognormal(3, 1, 300) * scale, digits)
    found = found_in(x)
    assert found.digits == digits
    assert found.index_of(x) == pytest.approx(np.rint(found.index_of(x)))


def test_the_quick_test_passes_only_values_whose_step_could_not_matter():
    assert np.mean([plainly_exact(x[None]) for x in samples(50, each=25)]) > 0.9
    for step in (0.002, 0.03, 0.3):
        for x in samples(50, each=25):
            assert not plainly_exact(np.rint(x[None] / step))
            assert step < 0.01 or not plainly_exact(np.rint(x[None] / step) * np.pi + 1)


@pytest.mark.parametrize(
    ("x", "expected"),
    [
        ([], None),
        ([2.5] * 9, None),
        ([0.3, 0.1 + 0.2], None),
        ([np.e, np.pi], None),
        ([6.908072071207422e-14] * 2 + [2.417825224922598e-13], None),
        ([3, 10], (1, 0)),
        ([0, 1, 1], (1, 0)),
        ([1.2, 1.5, 1.8], (0.1, 0)),
        ([1.5] * 10 + [2.5] * 10, (1, 0.5)),
    ],
)
def test_few_values(x, expected):
    assert rounding(x) == expected


FINITE = st.floats(allow_nan=False, allow_infinity=False)


@given(
    st.lists(FINITE | st.floats(-9, 9, width=32) | st.integers(-99, 99), max_size=12),
    st.sampled_from([1, 2, 50]),
)
def test_any_finite_values_give_a_valid_answer(x, repeats):
    found = found_in(x * repeats)
    assert found is None or -found.step / 2 < found.offset <= found.step / 2 < np.inf


@given(
    st.lists(st.integers(-300, 300), min_size=2, max_size=40),
    st.floats(1e-12, 1e12),
    st.floats(-1e3, 1e3),
)
def test_any_lattice_with_a_full_run_is_recovered(k, scale, shift):
    k = np.array([*k, *range(12)])
    x = (k + shift) * scale
    step, offset = rounding(x)
    assert step == pytest.approx(scale, rel=1e-6, abs=0)
    assert np.ptp(np.rint((x - offset) / step) - k) == 0


@pytest.mark.parametrize("shift", [0, 1000, -7.25])
def test_a_step_that_is_a_power_of_two_is_found_exactly(shift):
    for step in 2.0 ** np.arange(-40, 40):
        found = found_in((np.array([0, 0, *range(12)]) + shift) * step)
        assert found.step == step
        assert found.offset / step == pytest.approx(shift - round(shift), abs=1e-3)


@pytest.mark.parametrize(
    ("file", "column", "expected"),
    [
        ("weather", "temp", (1, 0)),
        ("weather", "pressure", (0.1, 0)),
        ("penguins", "body_mass_g", (50, 0)),
        ("faithful", "eruptions", (1 / 60, 0)),
        ("port_pirie", "SeaLevel", (0.01, 0)),
        ("tephra", "logit", None),
    ],
)
def test_real_columns(shared, file, column, expected):
    with (shared / "data" / f"{file}.csv").open() as lines:
        cells = [row[column] for row in csv.DictReader(lines)]
    assert rounding([float(cell) for cell in cells if cell not in ("", "NA")]) == expected


def test_the_example_in_the_docstring():
    assert tuple(doctest.testmod(finding)) == (0, 2)


@given(st.integers(0, 2**32), st.floats(0.03, 0.3), st.sampled_from([5, 10, 20]))
def test_many_digits_hide_no_step_that_matters(seed, step, n):
    x = np.random.default_rng(seed).normal(size=(200, n))
    rounded = (17.3 + np.round(x / step) * step).round(6)
    lower, upper = np.sort(rounded)[:, [n // 4, max(3 * (n - 1) // 4, n // 4 + 1)]].T
    matters = step > 0.081 * (upper - lower) / np.sqrt(n)
    assert not plainly_exact(rounded)[matters].any()


def test_small_exact_samples_seldom_need_a_search():
    assert plainly_exact(np.random.default_rng(0).normal(size=(2000, 20)).round(6)).mean() > 0.98
