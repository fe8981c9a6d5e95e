"""Studies of the heat equation: MTH 9821 homework 11 and 12."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

from exdiv._convergence import reference_price
from exdiv._display.plot import Plot, Series
from exdiv._display.table import Cell, Table
from exdiv._methods.heat_equation import HeatEquation, HeatInterval, HeatSolution
from exdiv._questions.pricing import solve
from exdiv._studies.contracts import DOWN_AND_OUT_CALL, contract, greeks_of, terms
from exdiv._studies.study import Exhibit, Parameter, Settings, Study, Track
from exdiv._values.dividends import Proportional
from exdiv._values.market import Market
from exdiv._values.option import Option

_GRIDS = (
    Parameter("steps", (4, 16, 64, 256), "M, from the last dividend to expiry"),
    Parameter("small_alpha", 0.4, "δτ/δx², at most 0.5"),
    Parameter("large_alpha", 4.0, "δτ/δx² for the implicit schemes"),
)
_FORMATS = dict.fromkeys(("dtau", "dtau1", "dtau2"), ".6e") | dict.fromkeys(("alpha_given",), "g")

Solutions = Mapping[HeatEquation, HeatSolution]


def _solutions(
    option: Option, market: Market, methods: Sequence[HeatEquation], track: Track
) -> Solutions:
    return {method: solve(option, market, method) for method in track(methods, "grids")}


def _results(option: Option, market: Market, solutions: Solutions) -> Iterator[Exhibit]:
    exact, source = reference_price(option, market)
    rows: list[dict[str, Cell]] = []
    errors: dict[str, dict[int, float]] = {}
    for method, found in solutions.items():
        error = abs(found.price - exact)
        solver = None if method.scheme == "forward_euler" else method.solver
        run = {
            "scheme": method.scheme,
            "solver": solver,
            "alpha_given": method.alpha,
            "steps": method.steps,
        }
        rows.append({**run, "u": found.u, **greeks_of(found), "error": error})
        errors.setdefault(f"{method.scheme}, α = {method.alpha:g}", {})[method.steps] = error
    yield Table(
        "results",
        "Price and Greeks",
        tuple(rows),
        _FORMATS,
        f"The exact price is {exact:.7f} ({source}).",
    )
    lines = [Series(label, list(run), list(run.values())) for label, run in errors.items()]
    yield Plot(
        "errors", "Error of the heat equation's price", "steps", "|error|", lines, True, True
    )


def _nodes(solutions: Solutions) -> Iterator[Table]:
    """Every node value of the coarsest grids."""
    fewest = min(method.steps for method in solutions)
    for method in (method for method in solutions if method.steps == fewest):
        for number, interval in enumerate(solutions[method].intervals, 1):
            levels = enumerate(interval.u.tolist())
            rows = ({"level": m} | {f"x{k}": u for k, u in enumerate(row)} for m, row in levels)
            title = (
                f"u by {method.scheme} with α = {method.alpha:g}, in interval {number} from expiry"
            )
            yield Table(f"nodes-{method.scheme}-{method.alpha:g}-{number}", title, tuple(rows))


def _dtau(interval: HeatInterval) -> float:
    return float(interval.tau[1] - interval.tau[0])


def _dividend_heat(given: Settings, track: Track) -> Iterator[Exhibit]:
    if not (0 < given.ex_date < given.expiry and given.fraction > 0):
        raise ValueError("the study needs a positive fraction, paid between today and expiry")
    option, market = contract(given, dividends=[Proportional(given.ex_date, given.fraction)])
    schemes = (("forward_euler", given.small_alpha), ("crank_nicolson", given.large_alpha))
    methods = [
        HeatEquation(m, alpha, scheme=scheme)
        for (scheme, alpha), m in product(schemes, given.steps)
    ]
    solutions = _solutions(option, market, methods, track)
    domains = []
    for method, found in solutions.items():
        first, second = found.intervals
        domains.append(
            {
                "alpha_given": method.alpha,
                "M1": method.steps,
                "M2": len(second.tau) - 1,
                "alpha2": second.alpha,
                "N": len(first.x) - 1,
                "N_left": found.spot_node,
                "x_left": first.x[0],
                "x_right": first.x[-1],
                "x_left_new": second.x[0],
                "x_right_new": second.x[-1],
                "tau_div": first.tau[-1],
                "dtau1": _dtau(first),
                "dtau2": _dtau(second),
                "dx": found.dx,
            }
        )
    yield Table("domains", "The computational domains", tuple(domains), _FORMATS)
    yield from _results(option, market, solutions)
    yield from _nodes(solutions)


def _barrier_heat(given: Settings, track: Track) -> Iterator[Exhibit]:
    option, market = contract(given)
    grids = list(product((given.small_alpha, given.large_alpha), given.steps))
    sor = {"solver": "sor", "omega": given.omega, "sor_tolerance": given.sor_tolerance}
    forward = [HeatEquation(m, given.small_alpha, scheme="forward_euler") for m in given.steps]
    backward = [HeatEquation(m, alpha, scheme="backward_euler") for alpha, m in grids]
    trapezoid = [HeatEquation(m, alpha, scheme="crank_nicolson", **sor) for alpha, m in grids]
    solutions = _solutions(option, market, forward + backward + trapezoid, track)
    domains = []
    for method in backward:
        found = solutions[method]
        (grid,) = found.intervals
        domains.append(
            {
                "alpha_given": method.alpha,
                "M": method.steps,
                "alpha": grid.alpha,
                "x_left": grid.x[0],
                "x_right": grid.x[-1],
                "N": len(grid.x) - 1,
                "N_left": found.spot_node,
                "dx": found.dx,
                "dtau": _dtau(grid),
            }
        )
    yield Table("domains", "The computational domains", tuple(domains), _FORMATS)
    yield from _results(option, market, solutions)
    yield from _nodes(solutions)


STUDIES = (
    Study(
        "dividend-heat",
        "The heat equation with a proportional dividend: domains, Greeks and node values",
        (
            *terms(
                kind="call", spot=53.0, strike=50.0, expiry=1.0, rate=0.04, vol=0.25, ex_date=5 / 12
            ),
            Parameter("fraction", 0.01, "the dividend, as a share of the price"),
            *_GRIDS,
        ),
        _dividend_heat,
    ),
    Study(
        "barrier-heat",
        "The heat equation with a barrier: three schemes, LU and SOR",
        (
            *DOWN_AND_OUT_CALL,
            *_GRIDS,
            Parameter("omega", 1.2, "SOR's relaxation"),
            Parameter("sor_tolerance", 1e-6, "the change at which SOR stops"),
        ),
        _barrier_heat,
    ),
)
