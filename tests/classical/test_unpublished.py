"""Where nothing is published, `Auto` against two other methods on seeded random contracts."""

import exdiv as xd
import numpy as np
import pytest

GRID = xd.HighOrder(400, 400)


def random_contract(seed, *, exercise="european", barrier=True, dated=False, curves=False):
    rng = np.random.default_rng(seed)
    draw, expiry = rng.uniform, rng.uniform(0.3, 1.5)
    lower, upper = draw(70, 92), draw(110, 140)
    terms = {
        "rebate": rng.choice([0, 3]),
        "monitoring": int(rng.integers(3, 30)) if dated else None,
    }
    knock = rng.choice(["in", "out"])
    barriers = (
        xd.Barrier(f"down_{knock}", lower, **terms),
        xd.Barrier(f"up_{knock}", upper, **terms),
        xd.DoubleBarrier(knock, lower, 1e4 / lower, **terms),  # One step count aligns both.
    )
    option = xd.Option(
        rng.choice(["call", "put"]),
        draw(85, 115),
        expiry,
        exercise=exercise,
        barrier=barriers[seed % 3] if barrier else None,
    )
    dividends = [xd.Cash(draw(0, expiry), draw(0.5, 3)), xd.Cash(draw(0, expiry), draw(0.5, 3))]
    dividends.append(xd.Proportional(draw(0, expiry), draw(0, 0.02)))

    def term(low, high):
        return (
            xd.Curve(np.sort(draw(0, expiry, 3)), draw(low, high, 3)) if curves else draw(low, high)
        )

    model = "escrowed" if (curves or dated) and seed % 2 else "spot"
    market = xd.Market(
        100,
        term(-0.01, 0.08),
        term(0.15, 0.45),
        dividend_yield=term(0, 0.03),
        dividends=dividends,
        dividend_model=model,
    )
    return option, market


@pytest.mark.parametrize("seed", range(18))
def test_american_barriers_with_dividends(seed):
    contract = random_contract(seed, exercise="american")
    tree = xd.Trinomial(xd.Trinomial.aligned_steps(*contract, 20_000)[-1], smoothing=True)
    price = xd.price(*contract)
    assert xd.price(*contract, GRID) == pytest.approx(price, abs=3e-4)
    assert xd.price(*contract, tree) == pytest.approx(price, abs=5e-3)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(
    "features", [{}, {"dated": True}, {"curves": True}, {"curves": True, "barrier": False}], ids=str
)
def test_european_barriers_and_curves_with_dividends(seed, features):
    contract = random_contract(100 + seed, **features)
    price, paths = xd.price(*contract), xd.solve(*contract, xd.MonteCarlo(40_000, seed=seed))
    assert xd.price(*contract, GRID) == pytest.approx(price, abs=3e-4)
    assert paths.price == pytest.approx(price, abs=4 * paths.standard_error + 1e-4)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("barrier", [False, True])
def test_american_options_with_curves(seed, barrier):
    contract = random_contract(200 + seed, exercise="american", barrier=barrier, curves=True)
    price, paths = xd.price(*contract), xd.solve(*contract, xd.MonteCarlo(40_000, seed=seed))
    assert xd.price(*contract, GRID) == pytest.approx(price, abs=3e-4)
    noise = 4 * paths.standard_error + 1e-4
    assert 0.997 * price - noise < paths.price < price + noise  # A fitted rule is a little low.
