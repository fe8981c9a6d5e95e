"""What is particular to the trees."""

import exdiv as xd
import numpy as np
import pytest
from methods import case
from scipy.stats import binom


def test_given_moves_are_the_one_period_model():
    call, tree = xd.Option("call", 21, 1), xd.Binomial(1, up=1.1, down=0.9)
    found = xd.greeks(call, xd.Market(20, 0.05), tree)
    assert found.price == pytest.approx(0.719468, abs=1e-6)
    assert found.delta == pytest.approx(0.25)  # the replicating portfolio's shares
    assert np.isnan(found.vega)


@pytest.mark.parametrize(
    ("steps", "up", "down"), [(3, 1.2, 0.95), (5000, 1.006, 0.995), (5000, 1.02, 0.9995)]
)
@pytest.mark.parametrize("kind", ["call", "put"])
def test_a_european_value_is_the_binomial_sum(kind, steps, up, down):
    rises = np.arange(steps + 1)
    chances = binom.pmf(rises, steps, (np.exp(0.04 / steps) - down) / (up - down))
    gains = (100 * up**rises * down ** (steps - rises) - 103) * (1 if kind == "call" else -1)
    expected = np.exp(-0.05) * chances @ np.maximum(gains, 0)
    found = xd.price(*case(kind, vol=None), xd.Binomial(steps, up=up, down=down))
    assert found == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("tree", [xd.Binomial, xd.Trinomial])
@pytest.mark.parametrize("model", ["spot", "escrowed"])
@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize(
    "dividends", ["0.0001:4", "0.0006:3%", "0.33333:2;0.33334:2", "0.9999:4", "1:4"]
)
def test_dividends_between_nodes_and_at_the_ends(tree, model, kind, dividends):
    contract = case(kind, "american", dividends=dividends, dividend_model=model)
    found, true = xd.greeks(*contract, tree(2000, smoothing=True)), xd.greeks(*contract)
    assert found.price == pytest.approx(true.price, abs=4e-3)
    assert found.delta == pytest.approx(true.delta, abs=1e-3)
    assert found.gamma == pytest.approx(true.gamma, rel=1e-2)
    assert found.theta == pytest.approx(true.theta, rel=2e-2)


def test_a_dividend_may_exhaust_the_share():
    contract = case(exercise="american", vol=0.8, dividends="0.5:60")
    assert xd.price(*contract, xd.Binomial(2000)) == pytest.approx(xd.price(*contract), abs=1e-2)


@pytest.mark.parametrize(
    ("contract", "method", "message"),
    [
        (case(rate=0.2, vol=0.01), xd.Binomial(10), r"outside \[0, 1\]; raise steps above 36"),
        (case(rate=0.2, vol=0.01), xd.Trinomial(10), r"outside \[0, 1\]; raise steps"),
        (case(vol=None), xd.Binomial(1, up=1.01, down=0.9), "either side of a step's growth"),
        (case(), xd.Binomial(1, up=1.1, down=0.9), "take the place of vol"),
        (case(vol=None), xd.Binomial(10), "no vol"),
        (case(vol=10, expiry=100), xd.Binomial(100_000), "overflow"),
        (
            case(barrier=xd.Barrier("down_out", 99)),
            xd.Trinomial(100),
            "one cell; raise steps to 2673",
        ),
        (
            case(dividends="0.5:200", dividend_model="escrowed"),
            xd.Binomial(10),
            "no less than the spot",
        ),
        (case(), xd.Binomial(600_000, tolerance=1e-9), "no two values agreed"),
    ],
)
def test_refusals(contract, method, message):
    with pytest.raises(ValueError, match=message):
        xd.price(*contract, method)
