"""The generators, and what is particular to Monte Carlo."""

import exdiv as xd
import numpy as np
import pytest
from methods import CASES, case
from scipy import stats


def test_skipping_ahead_is_a_modular_power():
    modulus = 2**31 - 1
    for skip in (0, 7, 10**18):
        expected = 12345 * pow(39373, skip + 1, modulus) % modulus
        assert xd.random.lcg_states(1, seed=12345, skip=skip).tolist() == [expected]


def test_the_default_normals_come_from_the_published_block():
    # Philox-4×32-10 of a zero counter and key, from Random123's known answers.
    words = np.array([0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8])
    uniforms = ((words >> 1) + 0.5) / 2**31
    points = np.sqrt(-2 * np.log(uniforms[::2])) * np.exp(1j * np.pi * (uniforms[1::2] - 0.5))
    expected = np.column_stack([points.real * (-1) ** (words[1::2] & 1), points.imag]).ravel()
    assert xd.random.normals(2, 2, seed=0).ravel() == pytest.approx(expected, abs=1e-6)  # floats


def test_the_default_normals_are_normal_independent_and_splittable():
    normals = xd.random.normals(100_000, 5, seed=3)
    assert stats.kstest(normals.ravel(), "norm").pvalue > 0.01
    both = np.hstack([normals[1:], normals[1:] ** 2, normals[:-1]])
    assert np.corrcoef(both.T) == pytest.approx(np.eye(15), abs=0.02)
    assert np.array_equal(xd.random.normals(9, 3, seed=3, first_path=777), normals[777:786, :3])
    assert np.array_equal(xd.random.normals(1, 1030)[0, :600], xd.random.normals(1, 600)[0])


@pytest.mark.parametrize("generator", ["philox", "lcg"])
@pytest.mark.parametrize("antithetic", [False, True])
def test_kept_paths_are_those_that_were_priced(generator, antithetic):
    method = xd.MonteCarlo(
        30,
        steps=4,
        generator=generator,
        antithetic=antithetic,
        control_variate=False,
        keep_paths=30,
    )
    found = xd.solve(*case(dividends="0.5:2"), method)
    normals = (
        xd.random.lcg_normals(120).reshape(30, 4)
        if generator == "lcg"
        else xd.random.normals(30, 4)
    )
    if antithetic:
        normals = np.stack([normals[:15], -normals[:15]], axis=1).reshape(30, 4)
    shares = [np.full(30, 100.0)]
    for step, dividend in enumerate([0, 2, 0, 0]):
        shares.append(shares[-1] * np.exp((0.04 - 0.045) / 4 + 0.15 * normals[:, step]) - dividend)
    assert found.times == pytest.approx([0, 0.25, 0.5, 0.75, 1])
    assert found.paths == pytest.approx(np.transpose(shares), rel=1e-13)
    assert found.price == pytest.approx(np.exp(-0.05) * np.maximum(103 - shares[-1], 0).mean())


@pytest.mark.parametrize("generator", ["philox", "sobol"])
@pytest.mark.parametrize("name", ["barrier, cash", "Bermudan call, cash"])
def test_threads_change_nothing(name, generator):
    method = xd.MonteCarlo(100_001, generator=generator)
    assert len({xd.price(*CASES[name], method, threads=n) for n in (1, 2, 5)}) == 1


@pytest.mark.parametrize(
    "name", ["down and out", "double out", "on dates", "barrier, cash", "mixed"]
)
def test_delta_and_gamma_are_right_within_their_errors(name):
    found, true = xd.solve(*CASES[name], xd.MonteCarlo(400_000, steps=16)), xd.greeks(*CASES[name])
    assert found.delta == pytest.approx(true.delta, abs=4 * found.delta_standard_error)
    assert found.gamma == pytest.approx(true.gamma, abs=4 * found.gamma_standard_error)
    assert found.delta_standard_error < 5e-3


def test_watching_at_the_steps_is_a_barrier_on_dates():
    at_steps = case(barrier=xd.Barrier("up_out", 120, rebate=2))
    on_dates = case(barrier=xd.Barrier("up_out", 120, rebate=2, monitoring=50))
    unbridged = xd.price(*at_steps, xd.MonteCarlo(5000, steps=50, bridge=False))
    assert unbridged == pytest.approx(xd.price(*on_dates, xd.MonteCarlo(5000)), abs=1e-11)


def test_variance_reduction_reduces_variance():
    plain, mirrored, controlled = (
        xd.solve(
            *CASES["mixed"], xd.MonteCarlo(20_000, control_variate=control, antithetic=mirror)
        ).standard_error
        for control, mirror in ((False, False), (False, True), (True, False))
    )
    assert controlled < 0.2 * plain
    assert mirrored < 0.7 * plain


def sobol_normals(paths, steps, seed=1):
    method = xd.MonteCarlo(paths, steps=steps, generator="sobol", seed=seed, keep_paths=paths)
    kept = xd.solve(*case(rate=0.5, vol=1, dividend_yield=0), method).paths
    return np.diff(np.log(kept)) * np.sqrt(steps)


def test_each_sobol_replicate_is_a_net_in_the_order_of_the_bridge():
    normals = sobol_normals(16 * 256, 8)[5::16]
    end = stats.norm.cdf(normals.sum(axis=1) / np.sqrt(8))
    middle = stats.norm.cdf((normals[:, :4] - normals[:, 4:]).sum(axis=1) / np.sqrt(8))
    for columns in 2 ** np.arange(9):  # Every dyadic box of area 1/256 holds one point.
        boxes, *_ = np.histogram2d(end, middle, (columns, 256 // columns), [(0, 1), (0, 1)])
        assert np.all(boxes == 1)


def test_sobol_normals_are_normal_and_independent_in_any_dimension():
    normals = np.vstack([sobol_normals(16, 301, seed) for seed in range(200)])
    assert stats.kstest(normals[::7].ravel(), "norm").pvalue > 0.01
    assert abs(np.cov(normals.T) - np.eye(301)).max() < 0.1  # Each is give or take 0.018 or 0.025.


MIXED_PUT = (
    xd.Option("put", 55.55, 7 / 12),
    xd.Market(
        50,
        0.04,
        0.25,
        dividends=[xd.Cash(2 / 12, 0.95), xd.Proportional(4 / 12, 0.02), xd.Cash(6 / 12, 0.45)],
    ),
)


@pytest.mark.parametrize("control", [False, True])
def test_sobol_has_under_a_hundredth_of_the_error_on_the_mixed_dividend_put(control):
    true = xd.price(*MIXED_PUT, xd.HighOrder(200, 200))
    errors = [
        xd.price(
            *MIXED_PUT, xd.MonteCarlo(65536, generator="sobol", seed=s, control_variate=control)
        )
        - true
        for s in range(10)
    ]
    philox = xd.solve(*MIXED_PUT, xd.MonteCarlo(65536, control_variate=control))
    assert np.sqrt(np.mean(np.square(errors))) < 0.01 * philox.standard_error


@pytest.mark.parametrize(
    ("contract", "paths"), [(MIXED_PUT, 1024), (MIXED_PUT, 1001), (CASES["on dates"], 512)]
)
def test_sobol_intervals_cover_the_truth_95_percent_of_the_time(contract, paths):
    true = xd.price(*contract, xd.Auto(1e-7))
    runs = [
        xd.solve(*contract, xd.MonteCarlo(paths, generator="sobol", seed=s)) for s in range(600)
    ]
    misses = sum(abs(run.price - true) > 1.96 * run.standard_error for run in runs)
    assert 15 <= misses <= 46  # 30 are expected, give or take 5.3.


def test_two_sobol_paths_get_students_error():
    method = xd.MonteCarlo(2, generator="sobol", control_variate=False, keep_paths=2)
    found = xd.solve(*case(strike=1000, rate=0), method)
    error = stats.sem(found.paths[:, -1]) * stats.t.ppf(0.975, 1) / 1.96
    assert found.standard_error == pytest.approx(error, rel=1e-4)


@pytest.mark.parametrize(
    ("contract", "method", "message"),
    [
        (CASES["up and out"], xd.MonteCarlo(100, bridge=False), "give steps"),
        (case("call", vol=3), xd.MonteCarlo(100), "raise paths well above 8103"),
        (case(), xd.MonteCarlo(10**9, steps=2, generator="lcg"), "repeats"),
        (case(), xd.MonteCarlo(10**6, steps=1000, keep_paths=10**6), "keep_paths"),
        (case(), xd.MonteCarlo(10**11, generator="sobol"), "Sobol's paths"),
        (CASES["American"], xd.MonteCarlo(100, steps=5000), "early exercise must be at most 4096"),
    ],
)
def test_refusals(contract, method, message):
    with pytest.raises(ValueError, match=message):
        xd.solve(*contract, method)


def test_a_control_that_seldom_pays_does_no_harm():
    # Without the dividend, about one path in 7,000 ends in the money.
    put, market = xd.Option("put", 80, 1), xd.Market(100, 0.03, 0.07, dividends="0.5:20")
    true = xd.price(put, market, xd.ClosedForm())
    runs = [xd.solve(put, market, xd.MonteCarlo(2000, seed=seed)) for seed in range(2000)]
    assert max(abs(run.price - true) / run.standard_error for run in runs) < 5


@pytest.mark.parametrize(
    ("kind", "barrier"),
    [
        ("call", xd.Barrier("up_out", 190, monitoring=12)),
        ("call", xd.Barrier("up_in", 190)),
        ("put", xd.Barrier("down_out", 53, monitoring=12)),
        ("call", xd.Barrier("down_in", 78, monitoring=12)),
    ],
    ids=str,
)
def test_intervals_cover_when_few_paths_touch_the_barrier(kind, barrier):
    option, market = xd.Option(kind, 100, 0.5, barrier=barrier), xd.Market(100, 0.04, 0.25)
    true = xd.price(option, market, xd.Auto(1e-7))
    found = [xd.solve(option, market, xd.MonteCarlo(8192, seed=seed)) for seed in range(200)]
    errors = np.array([one.price - true for one in found])
    stated = np.array([one.standard_error for one in found])
    assert np.mean(abs(errors) < 1.96 * stated) > 0.91
    assert np.median(stated) < 2.5 * errors.std()  # Nor are they wide for nothing.
