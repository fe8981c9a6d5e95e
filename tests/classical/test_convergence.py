"""`convergence`, and the table that it returns."""

import io
import pickle
from dataclasses import dataclass

import exdiv as xd
import numpy as np
import pandas as pd
import pytest
from exdiv._display.table import Table
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

PUT = xd.Option("put", 100, 1)
MARKET = xd.Market(100, 0.05, 0.2)
BLACK_SCHOLES = 5.573526022256971


@dataclass(frozen=True, eq=False, repr=False)
class Known(xd.ClosedForm):
    """A method whose error is exactly steps^−power."""

    steps: int
    power: float = 2

    def _price(self, rows, threads):
        return super()._price(rows, threads) + self.steps**-self.power


def test_columns_of_a_known_sequence():
    table = xd.convergence(PUT, MARKET, (Known(n) for n in (2, 4, 8, 16)))
    assert table.columns == ["method", "size", "value", "change", "ratio", "order", "error", "time"]
    assert_allclose(table["error"], [1 / 4, 1 / 16, 1 / 64, 1 / 256])
    assert_allclose(table["value"] - table["error"], BLACK_SCHOLES, rtol=1e-14)
    assert_allclose(table["change"], [np.nan, -3 / 16, -3 / 64, -3 / 256])
    assert_allclose(table["ratio"], [np.nan, np.nan, 4, 4])
    assert_allclose(table["order"], [np.nan, np.nan, 2, 2])
    assert (table["time"] > 0).all()


def test_each_run_has_its_own_order_at_any_spacing():
    methods = [Known(n, power) for power in (0.5, 3) for n in (3, 10, 14)]
    table = xd.convergence(PUT, MARKET, methods)
    assert_allclose(table["order"], [np.nan, np.nan, 0.5, np.nan, np.nan, 3])
    axes = table.plot(Figure().add_subplot())
    assert [line.get_label() for line in axes.lines] == ["Known(power=0.5)", "Known(power=3)"]
    assert_allclose(axes.lines[1].get_ydata(), [3.0**-3, 1e-3, 14.0**-3])


@pytest.mark.parametrize("sizes", [(8, 4, 2), (4, 4, 4), (1, 2, 2), (1, 10**11, 10**12)])
def test_sizes_that_show_no_order_give_nan(sizes):
    assert np.isnan(xd.convergence(PUT, MARKET, map(Known, sizes))["order"]).all()


def test_the_reference_is_a_formula_or_auto_or_given():
    american = xd.Option("put", 100, 1, exercise="american")
    table = xd.convergence(american, MARKET, [xd.Auto(1e-4), xd.Auto(1e-7)])
    assert table["size"].tolist() == [10**4, 10**7]
    assert table["error"][1] == 0
    assert "Auto(tolerance=1e-07)" in table.note
    table = xd.convergence(PUT, MARKET, [xd.ClosedForm()], reference=5)
    assert table["error"][0] == pytest.approx(BLACK_SCHOLES - 5)


def test_bad_questions():
    with pytest.raises(ValueError, match="convergence takes one option"):
        xd.convergence(xd.Option("put", [90, 100], 1), MARKET, [Known(2)])
    with pytest.raises(ValueError, match="at least one method"):
        xd.convergence(PUT, MARKET, Known(2))
    with pytest.raises(TypeError, match="got 100"):
        xd.convergence(PUT, MARKET, [100])


def test_csv_keeps_every_digit(tmp_path):
    table = xd.convergence(PUT, MARKET, map(Known, (3, 6, 12)))
    text = table.to_csv(tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_text() == text
    read = pd.read_csv(io.StringIO(text), dtype=str)
    assert_array_equal(read["change"].astype(float), table["change"])
    assert list(table.to_frame()) == table.columns
    assert pickle.loads(pickle.dumps(table)).to_csv() == text


def test_text_markdown_and_html():
    rows = ({"name": "a|<b>", "value": 1.5}, {"name": "c", "value": float("nan")})
    table = Table("stem", "Title", rows, {"value": ".1f"}, "Note.")
    assert str(table) == "Title\nname   value\n------------\na|<b>    1.5\nc\nNote."
    assert table.to_markdown().splitlines()[2:5] == [
        "| name  | value |",
        "| ----- | ----: |",
        r"| a\|<b> |   1.5 |",
    ]
    assert "<td>a|&lt;b&gt;</td><td>1.5</td>" in table._repr_html_()
