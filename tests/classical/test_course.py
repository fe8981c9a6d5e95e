"""Every number of the course's tables, from the studies that print them."""

import functools
import json

import exdiv as xd
import numpy as np
import pytest
from books import DATA
from exdiv._cli import main
from exdiv._studies import studies

TABLES = json.loads((DATA / "course_tables.json").read_text())
DIVIDENDS, BARRIER = TABLES["discrete_dividends"], TABLES["barrier"]
GREEKS = ("delta", "gamma", "theta", "middle_node_theta")
RENAMED = {"N": "steps", "theta_middle_node": "middle_node_theta", "u_value": "u"}
TREES = {"i": "proportional", "ii": "cash", "iii": "mixed"}


@functools.cache
def exhibits(study):
    return {exhibit.name: exhibit for exhibit in studies()[study].run()}


def assert_row(row, expected, tolerance=1e-9, renamed=RENAMED):
    for key, value in expected.items():
        column = renamed.get(key, key)
        allowed = 1e-6 if column in GREEKS else tolerance
        assert row[column] == pytest.approx(value, abs=allowed, rel=0), (column, dict(row))


def only(table, **wanted):
    (row,) = (row for row in table.rows if all(row[key] == value for key, value in wanted.items()))
    return row


def node_values(table):
    return np.array([list(row.values())[1:] for row in table.rows])


def test_the_stream():
    given = TABLES["random"]
    assert xd.random.lcg_states(10).tolist() == given["lcg_states"]
    assert xd.random.lcg_uniforms(10).tolist() == given["uniforms"]
    assert xd.random.lcg_normals(10) == pytest.approx(given["normals"], abs=1e-14)


@pytest.mark.parametrize("exercise", ["european", "american"])
@pytest.mark.parametrize("case", DIVIDENDS["binomial"])
def test_binomial_trees(case, exercise):
    given = DIVIDENDS["binomial"][case]
    number, months = case.split("_")
    table = exhibits("dividend-trees")[f"{TREES[number]}-{months}-{exercise}"]
    for row, expected in zip(table.rows, given[exercise], strict=False):
        assert_row(row, expected)
    assert len(table) >= len(given[exercise])
    assert_row(table.rows[-1], given[f"{exercise}_at_tolerance"])


@pytest.mark.parametrize("case", DIVIDENDS["binomial"])
def test_the_trees_limits(case):
    given = DIVIDENDS["binomial"][case]
    dividends = [
        xd.Cash(t, cash) if cash else xd.Proportional(t, f) for t, cash, f in given["dividends"]
    ]
    market = xd.Market(50, 0.04, 0.25, dividends=dividends, dividend_model="escrowed")
    found = xd.greeks(xd.Option("put", 55.55, given["T"]), market, xd.ClosedForm())
    assert_row(vars(found), given["european_limit"])


def test_the_other_exact_values():
    control = xd.greeks(xd.Option("put", 55.55, 7 / 12), xd.Market(50, 0.04, 0.25), xd.ClosedForm())
    assert_row(
        vars(control),
        DIVIDENDS["monte_carlo"]["control"],
        renamed={"bs_price": "price", "bs_delta": "delta"},
    )
    market = xd.Market(53, 0.04, 0.25, dividends=[xd.Proportional(5 / 12, 0.01)])
    assert_row(
        vars(xd.greeks(xd.Option("call", 50, 1), market, xd.ClosedForm())), DIVIDENDS["fd_exact"]
    )
    option = xd.Option("call", 40, 7 / 12, barrier=xd.Barrier("down_out", 36))
    market = xd.Market(42, 0.04, 0.28, dividend_yield=0.015)
    assert_row(vars(xd.greeks(option, market, xd.ClosedForm())), BARRIER["closed_form"])


@pytest.mark.parametrize("given", DIVIDENDS["monte_carlo"]["rows"], ids=lambda row: str(row["n"]))
def test_simulated_dividends(given):
    tables = exhibits("dividend-paths")
    plain, controlled = (
        only(tables[name], paths=given["n"]) for name in ("plain", "control-variate")
    )
    assert plain["normals"] == given["N"]
    for name, prefix in (("price", ""), ("delta", "delta_")):
        ours = {
            "plain": plain[name],
            "plain_stderr": plain[f"{prefix}standard_error"],
            "cv": controlled[name],
            "cv_stderr": controlled[f"{prefix}standard_error"],
            "b": controlled[f"{prefix}coefficient"],
        }
        assert_row(ours, given[name])


@pytest.mark.parametrize("given", DIVIDENDS["fd"], ids=lambda row: f"{row['method']}-{row['M1']}")
def test_the_heat_equation_with_a_dividend(given):
    tables = exhibits("dividend-heat")
    assert_row(
        only(tables["domains"], alpha_given=given["alpha1"], M1=given["M1"]),
        given["domain"],
        renamed={},
    )
    assert_row(
        only(tables["results"], alpha_given=given["alpha1"], steps=given["M1"]), given["result"]
    )
    for number, key in enumerate(("nodes_first_interval", "nodes_second_interval"), 1):
        if key in given:
            name = f"nodes-{given['method'].removesuffix('_lu')}-{given['alpha1']:g}-{number}"
            assert node_values(tables[name]) == pytest.approx(np.array(given[key]), abs=1e-9)


def test_trinomial_trees():
    tables = exhibits("barrier-tree")
    assert tables["all"]["steps"].tolist() == list(range(10, 1001))
    for expected in BARRIER["trinomial"]:
        assert_row(only(tables["all"], steps=expected["N"]), expected)
    for row, expected in zip(tables["aligned"].rows, BARRIER["trinomial_optimal"], strict=True):
        assert_row(row, expected)
        assert row["error"] < min(row["error_one_fewer"], row["error_one_more"])


@pytest.mark.parametrize(("key", "name"), [("fixed", "fixed"), ("optimal", "balanced")])
def test_the_simulated_barrier(key, name):
    renamed = {"m": "steps", "n": "paths", "stderr": "standard_error"}
    for row, given in zip(
        exhibits("barrier-paths")[name].rows, BARRIER["monte_carlo"], strict=True
    ):
        assert row["normals"] == given["N"]
        assert_row(row, given[key], renamed=renamed)


@pytest.mark.parametrize(
    "given", BARRIER["fd"], ids=lambda r: f"{r['method']}-{r['alpha_temp']}-{r['M']}"
)
def test_the_heat_equation_with_a_barrier(given):
    tables = exhibits("barrier-heat")
    scheme = given["method"].removesuffix("_sor").removesuffix("_lu")
    alpha, steps = given["alpha_temp"], given["M"]
    row = only(tables["results"], scheme=scheme, alpha_given=alpha, steps=steps)
    tolerance = 1e-7 if row["solver"] == "sor" else 1e-9
    assert_row(row, given["result"], tolerance)
    assert_row(only(tables["domains"], alpha_given=alpha, M=steps), given["domain"], renamed={})
    if "nodes" in given:
        nodes = node_values(tables[f"nodes-{scheme}-{alpha:g}-1"])
        assert nodes == pytest.approx(np.array(given["nodes"]), abs=tolerance)


def test_the_binomial_ratios_tend_to_two():
    tables = exhibits("tree-convergence")
    assert tables["at-the-money"]["ratio"][-1] == pytest.approx(2, abs=0.01)
    assert tables["smoothed"]["ratio"][-1] == pytest.approx(2, abs=0.2)


# From here the figures are Oosterlee, Leentvaar and Almendral Vázquez's, some recomputed.
@pytest.mark.parametrize(
    ("stretch", "printed"), [(1, [1.1e-2, 1.1e-3, 9.4e-5]), (12, [2.7e-1, 1.5e-2, 9.1e-4, 5.7e-5])]
)
def test_the_accuracy_tables(stretch, printed):
    table = exhibits("grid-accuracy")[f"stretch-{stretch}"]
    plain, smoothed = (
        [
            float(f"{error:.1e}")
            for error in table["value"][table["smoothing"] == word][: len(printed)]
        ]
        for word in ("no", "yes")
    )
    assert plain == printed
    assert all(ours <= theirs for ours, theirs in zip(smoothed, printed, strict=True))


def test_several_dividends_on_forty_points():
    expected = [10.66061, 15.20070, 18.60018, 21.36221, 23.69129, 25.69753]
    assert exhibits("several-dividends")["prices"]["40 nodes"] == pytest.approx(expected, abs=0.002)


def test_the_zero_rate_comparison():
    spot, corrected = node_values(exhibits("zero-rate")["prices"])
    assert spot == pytest.approx([8.33855, 8.55194, 8.75875, 8.95846, 9.15090], abs=1e-5)
    assert corrected == pytest.approx(8.33855, abs=1e-5)


def test_the_american_put_and_call():
    put = node_values(exhibits("american-put")["prices"])[-1]
    assert put == pytest.approx([22.2853, 10.4606, 4.3040], abs=1e-4)
    before, after = exhibits("american-call")["prices"].rows
    assert_row(before, {"spot": 13.9172, "escrowed": 13.9172, "european_corrected": 13.4884}, 1e-4)
    assert_row(after, {"spot": 14.0844, "escrowed": 13.6413, "vol_corrected": 13.6521}, 1e-4)


def test_the_command_lists_changes_and_saves_studies(tmp_path, capsys):
    assert main(["study"]) == 0
    listing = capsys.readouterr().out
    assert all(name in listing for name in studies())
    assert main(["study", "barrier-tree", "--last-steps", "60", "-o", str(tmp_path)]) == 0
    assert {path.suffix for path in tmp_path.iterdir()} == {".csv", ".md", ".png"}
    aligned = np.loadtxt(tmp_path / "barrier-tree-aligned.csv", delimiter=",", skiprows=1)
    assert aligned[:, 0].tolist() == [23, 51]
