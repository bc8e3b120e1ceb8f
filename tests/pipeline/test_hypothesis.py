"""What a sample that is too large is told."""

import pytest

import gofjax
from gofjax import InputError


@pytest.mark.parametrize(
    ("dist", "count", "options", "limit", "remedy"),
    [
        ("poisson", 10**12, {}, "1,000,000,000,000", "Test a part of it."),
        ("poisson", 10**6, {"exposure": [1, 2, 3]}, "1,000,000", "Test a part of it."),
        (
            "expon",
            10**6,
            {"event": [1, 1, 0], "resolution": "none"},
            "[01,]+",
            "Test a part of it.",
        ),
        ("norm", 10**8, {"resolution": 1, "statistics": "ad,sw"}, "50,000,000", "each value: sw."),
    ],
)
def test_the_limit_is_named_and_counts_are_not_advised(dist, count, options, limit, remedy):
    with pytest.raises(InputError, match=f"may have {limit} values, counts included") as caught:
        gofjax.test([1, 2, 3], dist, counts=[count] * 3, **options)
    assert str(caught.value).endswith(remedy)
