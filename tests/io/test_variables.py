"""Covariates as users keep them: beside the values, in a design, in `obs`, or along a grid."""

import anndata
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from gofjax import InputError
from gofjax.jobs.screen.datasets import DatasetStore
from gofjax.options import OneDataSet, ScreenStudy

FRAME = pd.DataFrame(
    {
        "y": [1.5, 2.25, 0.5, 4.75, 3.5, 2.5],
        "dose": [0.5, 1.5, 2.5, 0.5, 1.5, 4.5],
        "arm": ["none", "b", "none", "a", "b", "a"],
        "day": pd.date_range("2020-01-13", periods=6, freq="73D"),
    },
    index=[f"s{j}" for j in range(6)],
)
WIDE = pd.DataFrame([FRAME.y.values, FRAME.y.values * 2], ["g1", "g2"], FRAME.index)


def spelled(datasets, place=0):
    """The variables of a data set by their names, with words in place of their numbers."""
    found = {}
    for role, column in datasets[place].companions.items():
        words = datasets.levels.get(role)
        if ":" in role:
            found[role.partition(":")[2]] = [words[int(k)] for k in column] if words else [*column]
    return found


def one(data, covariates="dose + arm", **options):
    return OneDataSet(covariates=covariates, **options).read(data)


def many(data, covariates="dose + arm", **options):
    study = ScreenStudy(kind="screen", dist="norm", data=data, covariates=covariates, **options)
    return next(DatasetStore(study).batches())


EXPECTED = {"dose": [*FRAME.dose], "arm": [*FRAME.arm]}


@pytest.mark.parametrize(
    "how", [{}, {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y"}, {"sep": "\t"}]
)
def test_a_file_gives_numbers_words_and_years_and_the_values_are_what_is_left(how, tmp_path):
    FRAME.to_csv(path := tmp_path / "data.csv", **how)
    found = spelled(read := one(path, "dose + arm + day"))
    years = 2020 + (12 + 73 * np.arange(6)) / 365.25
    np.testing.assert_allclose(found.pop("day"), years, atol=0.003)
    assert found == EXPECTED and [*read.values] == [*FRAME.y]


def test_a_part_of_a_date_and_a_category_of_numbers_are_factors(tmp_path):
    frame = FRAME.assign(cluster=pd.Categorical([*"010212"]))
    frame.to_parquet(path := tmp_path / "data.parquet")
    for data in (frame, path):
        found = spelled(one(data, "day.month + cluster", column="y"))
        assert found == {"day.month": ["1", "3", "6", "8", "10", "1"], "cluster": [*"010212"]}


def test_a_row_with_a_missing_covariate_is_left_out_and_counted():
    gappy = FRAME.assign(dose=[np.nan, *FRAME.dose[1:]], arm=[*FRAME.arm[:5], "NA"])
    for found in (one(gappy, column="y"), many(WIDE, design=gappy, rows=True)):
        assert found.n_missing[0] == 2 and [*found[0].values] == [*FRAME.y[1:5]]


def test_a_stray_word_among_numbers_is_named():
    with pytest.raises(InputError, match=r"row 2, column 'dose': 'lots' is not a number"):
        one(FRAME.assign(dose=[1, "lots", 2, 3, 4, 5]), column="y")


def test_every_shape_of_a_screen_has_the_covariates(tmp_path):
    FRAME[::-1].to_csv(design := tmp_path / "design.csv", index_label="sample")
    WIDE.to_csv(wide := tmp_path / "wide.csv", index_label="gene")
    long = pd.concat([FRAME.assign(set="p"), FRAME.assign(set="q")])
    (folder := tmp_path / "parts").mkdir()
    long[:8].to_csv(folder / "1.csv")
    long[8:].to_csv(folder / "2.csv")
    cells = anndata.AnnData(WIDE.T.values, FRAME.astype({"arm": "category"}).drop(columns="day"))
    along = {name: ("time", FRAME[name].values) for name in EXPECTED}
    grid = xr.DataArray(WIDE.values, {"time": FRAME.day.values, **along}, ("x", "time"), "rain")
    for found in (
        many(FRAME.assign(w=FRAME.y)),
        many(long, by="set", column="y"),
        many(folder, by="set", column="y"),
        many(wide, rows=True, design=design),
        many(WIDE.values, rows=True, design=FRAME),
        many(WIDE.T, design=design),
        many(cells),
        many(anndata.AnnData(WIDE.T), design=design),
        many(grid, along="time"),
        many(grid, along="time", design=FRAME),
    ):
        assert len(found) == 2 and spelled(found, 1) == EXPECTED
    assert spelled(many(grid, "time", along="time")) == spelled(
        one(FRAME.rename(columns={"day": "time"}), "time", column="y")
    )


@pytest.mark.parametrize(
    ("design", "message"),
    [
        (FRAME[:5].reset_index(drop=True)[["dose", "arm"]], "has 5 rows, and the data have 6"),
        (FRAME[1:], "no row named 's0'"),
        (FRAME.set_axis([*"uvwxyz"]), "no row named 's0', 's1', 's2' and 3 more"),
        (pd.concat([FRAME, FRAME[:1]]), "two rows of one name"),
        (FRAME[["dose"]], "no column 'arm'"),
        (None, "Give --design"),
    ],
)
def test_a_design_that_does_not_match_is_refused(design, message):
    with pytest.raises(InputError, match=message):
        many(WIDE, rows=True, design=design)
