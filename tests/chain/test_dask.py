"""A Dask frame gives the rows that one process does."""

import os

import pandas as pd
import pytest
from exdiv import chain
from fixtures import DIVIDENDS, FIXTURES, plain, rows

dask_frames = pytest.importorskip("dask.dataframe")
distributed = pytest.importorskip("distributed")


def test_two_worker_processes_match_one_process():
    days = (plain().assign(date=pd.Timestamp(2026, 3, day)) for day in (16, 17, 18))
    quotes = pd.concat(days, ignore_index=True)
    quotes.loc[3, "kind"] = "neither"
    parts = dask_frames.from_pandas(quotes, npartitions=5)  # Some divide a call from its put.
    settings = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with (
        distributed.LocalCluster(processes=True, host="127.0.0.1", **settings) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert len(set(client.run(os.getpid).values())) == 2
        results = chain.analyse(parts, 0.04, DIVIDENDS, borrow="implied").compute()
    expected = chain.analyse(quotes, 0.04, DIVIDENDS, borrow="implied")
    assert (expected["status"] == "ok").sum() == 23
    pd.testing.assert_frame_equal(results, expected, check_exact=True, check_dtype=False)


def test_a_call_and_a_put_in_one_row():
    parts = dask_frames.read_csv(FIXTURES / "orats.csv").repartition(npartitions=2)
    assert rows(chain.analyse(parts, 0.04).compute(scheduler="sync")) == rows(plain())
