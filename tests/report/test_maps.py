"""The report on a screen: its maps, and its table of departures."""

import base64
import io

import numpy as np
import pyarrow as pa
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from gofjax.jobs.screen.datasets import DatasetStore
from gofjax.options import ScreenStudy
from gofjax.report import maps, rasters, studies
from gofjax.report.page import html
from gofjax.report.screens import screen_blocks
from gofjax.report.summaries import job_text
from gofjax.store.migration import with_every_column
from tests.report.browser import opened

HOSTILE = '"><script>x</script>'


def screen_text(table, alpha):
    return job_text({"screen": table}, {"kind": "screen", "alpha": alpha})


def screened(cells, **columns):
    """A screen's table, in which each cell's value is its q-value and its parameter."""
    grid = cells.expand_dims("time")
    store = DatasetStore(ScreenStudy(kind="screen", dist="norm", data=grid, along="time"))
    values = cells.values.ravel()
    masked, count = np.isnan(values), len(values)
    found = pa.array(values, mask=masked)
    usual = {
        "distribution": ["norm"] * count,
        "n": store.lengths,
        "status": np.where(masked, "too_few", "ok"),
        "message": [""] * count,
        "params": pa.StructArray.from_arrays([found, pa.repeat(1.0, count)], ["loc", "scale"]),
        **dict.fromkeys(["pvalue", "qvalue", "aic", "replicates", "rank"], found),
        "capped": [False] * count,
        "study": ["1"] * count,
    }
    return with_every_column(store.labelled(pa.table(usual | columns), np.arange(count)))


def drawn(table, departures=()):
    return {b.title: b for b in maps.map_blocks(table, 0.05, departures) if b.kind == "map"}


def labels(picture, panel=0):
    """What the legend says of each pixel."""
    image = Image.open(io.BytesIO(base64.b64decode(picture.panels[panel][1]))).convert("RGBA")
    words = {colour: label for label, colour in picture.legend}
    assert len(words) == len(picture.legend)
    return [
        [words[f"#{r:02X}{g:02X}{b:02X}" if alpha else None] for r, g, b, alpha in line]
        for line in np.asarray(image).tolist()
    ]


NORTH_UP = np.array([[0.0005, 0.005, 0.05], [0.5, np.nan, 0.9]])
LEGEND = [
    ["up to 0.001", "0.001 to 0.01", "0.01 to 0.05"],
    ["above 0.05: not rejected", "no values", "above 0.05: not rejected"],
]


@pytest.mark.parametrize("lon", [[10, 20, 30], [350, 0, 10], [170, -180, -170]])
@pytest.mark.parametrize("curvilinear", [False, True])
def test_north_is_up_however_the_grid_is_stored(lon, curvilinear):
    cells = xr.DataArray(NORTH_UP, {"lat": [5.0, -5.0], "lon": lon})
    if curvilinear:
        lat, lon = (c.variable for c in xr.broadcast(cells.lat, cells.lon))
        cells = xr.DataArray(cells.variable, {"latitude": lat, "longitude": lon})
        cells = cells.rename(lat="i", lon="j")
    for stored in (cells, cells[::-1], cells[:, ::-1].T):
        picture = drawn(screened(stored))["q-value"]
        assert labels(picture) == LEGEND and picture.aspect == pytest.approx(1.5)


def test_stations_lie_at_their_positions():
    coords = {"lat": ("site", [0, 10, 0, np.nan]), "lon": ("site", [0, 0, 10, 3])}
    pixels = labels(drawn(screened(xr.DataArray([0, 0.5, 0.02, 0], coords, "site")))["q-value"])
    corners = [pixels[-1][0], pixels[0][0], pixels[-1][-1], pixels[0][-1]]
    assert corners == ["up to 0.001", "above 0.05: not rejected", "0.01 to 0.05", "no values"]


def test_faults_and_departures_have_their_own_colours():
    status = ["ok", "ok", "outside_support", "constant", "too_few", "ok"]
    departure = ["ties", "outliers", None, None, None, None]
    cells = xr.DataArray(NORTH_UP[::-1], dims=["y", "x"])[::-1]
    found = drawn(screened(cells, status=status, departure=departure), ["ties"])
    assert list(found) == ["q-value", "Departure", "Parameter loc"]
    assert labels(found["Departure"]) == [
        ["not tested: see status", "no values", "none"],
        ["ties", "a rarer departure", "outside the support: rejected"],
    ]


@settings(max_examples=25)
@given(st.lists(st.floats(-1e9, 1e9) | st.sampled_from([0.0, 1.0]), min_size=2, unique=True))
def test_a_parameter_lies_in_the_class_of_its_colour(values):
    (line,) = labels(drawn(screened(xr.DataArray(values, dims="site")))["Parameter loc"])
    assert len(set(line)) > 1
    for value, label in zip(values, line, strict=True):
        edges = [float(word) for word in label.split(" to ")]
        assert edges[0] <= value <= edges[-1]


def test_panels_and_pixels_are_bounded(monkeypatch):
    monkeypatch.setattr(rasters, "MOST_PANELS", 2)
    monkeypatch.setattr(maps, "_MAP_PIXELS", 200)
    values = np.ones((20, 3, 20)) * [[0.5], [0.02], [0]]
    cells = xr.DataArray(values, {"y": range(20), "level": [850, 500, 200], "x": range(20)})
    _, note, picture, *_ = maps.map_blocks(screened(cells), 0.05, [])
    assert "100 of the 400 cells" in note.text and "first 2 of 3 panels" in note.text
    assert [title for title, _ in picture.panels] == ["level 850", "level 500"]
    assert labels(picture, 1) == [["0.01 to 0.05"] * 10] * 10


def test_a_grid_without_values_and_a_table_without_departures():
    empty = screened(xr.DataArray(np.full((1, 1), np.nan), {"lat": [0.0], "lon": [0.0]}))
    assert labels(drawn(empty)["q-value"]) == [["no values"]]
    old = screened(xr.DataArray(NORTH_UP))
    assert "departure" not in screen_text(old, [0.05])
    assert [b.kind for b in screen_blocks(empty, {})].count("filters") == 0
    (filters,) = (block for block in screen_blocks(old, {}) if block.kind == "filters")
    assert (filters.total, filters.departures, filters.has_effect) == (5, {}, False)


@pytest.fixture(scope="module")
def departing():
    cells = xr.DataArray([0.01, 0.02, 0.03, 0.04, 0.06, 0.9], {HOSTILE: [HOSTILE, *"bcdef"]})
    departure = ["ties", HOSTILE, "ties", "ties", "ties", None]
    effect = [0.2, 0.1, 10, 3, 0.5, None]
    return screened(cells, departure=departure, effect=effect, resolution_offset=[0.0] * 6)


def test_the_summary_counts_rejections_that_rounding_may_explain(departing, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    text = screen_text(departing, [0.05])
    assert "Rounding may explain 3 of the rejections" in text and "--resolution at auto" in text
    assert [line.split()[3] for line in text.splitlines() if line.startswith("c ")] == ["ties"]
    job = {"kind": "screen", "alpha": [0.05], "resolution": "auto"}
    assert "3 of the rejections have ties that" in job_text({"screen": departing}, job)
    assert "Rounding" not in screen_text(departing, [0.001])


def test_filters_in_chromium(departing, tmp_path, monkeypatch):
    monkeypatch.setattr(studies, "MOST_ROWS", 4)
    blocks = [block for block in screen_blocks(departing, {}) if block.kind != "picture"]
    assert [("ties", 4, 3), (HOSTILE, 1, 1)] in [b.rows for b in blocks if b.kind == "table"]
    (page := tmp_path / "report.html").write_text(html(blocks, "title"), encoding="utf-8")
    with opened(page, tmp_path / "profile") as evaluate:

        def shown(**settings):
            for name, value in settings.items():
                control = f"document.forms[0].elements.{name}"
                event = "new Event('input', {bubbles: true})"
                evaluate(f"{control}.value = {value!r}; {control}.dispatchEvent({event})")
            rows = "[...document.querySelector('table.sortable').tBodies[0].rows]"
            return evaluate(f"{rows}.filter(r => r.offsetHeight).map(r => r.cells[0].textContent)")

        assert evaluate("document.scripts.length") == 1
        assert evaluate("[...document.images].map(image => image.naturalWidth)") == [6, 6, 6]
        assert shown(departure=HOSTILE) == ["b"]
        assert shown(departure="ties", effect="1") == ["c", "d"]
        assert evaluate("document.forms[0].elements.count.value") == (
            "Showing 2 of the 4 rows on this page. The other 2 are neither filtered nor sorted"
            " here. The whole screen has 4 with this departure."
        )
        evaluate("document.querySelectorAll('table.sortable button')[3].click()")
        assert shown(departure="", effect="") == ["b", HOSTILE, "d", "c"]
        assert shown(words="D") == ["d"]
