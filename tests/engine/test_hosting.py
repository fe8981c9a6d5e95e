"""The library as part of a larger program: threads, processes, Ctrl-C and memory."""

import multiprocessing
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor

import exdiv as xd
import numpy as np
import pytest
from methods import METHODS, case

BOOK = case(strike=np.linspace(80, 120, 16), dividends="0.5:2%")
needs_posix = pytest.mark.skipif(sys.platform == "win32", reason="it uses POSIX signals and limits")


def run_python(code):
    code = "import numpy as np, exdiv as xd\n" + textwrap.dedent(code)
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120)
    assert run.returncode == 0, run.stderr
    return run.stdout


def test_many_python_threads_get_the_same_answers():
    methods = [method for method, _ in METHODS.values()]
    alone = [xd.price(*BOOK, method).tolist() for method in methods]
    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(lambda method: xd.price(*BOOK, method).tolist(), 3 * methods))
    assert together == 3 * alone


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("start", multiprocessing.get_all_start_methods())
def test_other_processes_get_the_same_answers(start):
    here = xd.price(*BOOK, threads=2)
    with multiprocessing.get_context(start).Pool(1) as pool:
        assert pool.apply_async(xd.price, BOOK, {"threads": 2}).get(60).tolist() == here.tolist()


@pytest.mark.parametrize("rows", [1, 10**6], ids=["short calls", "a long call"])
def test_python_exits_cleanly_while_a_daemon_thread_is_pricing(rows):
    # A slow finaliser keeps the interpreter half shut down until the thread asks for the GIL.
    run_python(
        f"""
        import threading, time

        class Slow:
            def __del__(self, sleep=time.sleep):
                sleep(0.3)

        def work():
            puts = xd.Option("put", np.full({rows}, 100), 1, exercise="american")
            while True:
                xd.price(puts, xd.Market(100, 0.05, 0.3, dividends="0.5:1"))

        threading.Thread(target=work, daemon=True).start()
        time.sleep(0.2)
        import sys
        sys.slow = Slow()
        """
    )


@needs_posix
def test_ctrl_c_stops_calls_that_would_run_for_hours():
    # Each call must end by KeyboardInterrupt, or the child runs into its timeout.
    stopped = run_python(
        """
        import signal
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        market = xd.Market(100, 0.05, 0.3, dividends="0.5:2%")
        put, american = (xd.Option("put", 100, 1, exercise=e) for e in ("european", "american"))
        barrier = xd.Barrier("up_out", 130, monitoring=500)
        book = xd.Option("put", np.full(10**5, 100), 1, exercise="american", barrier=barrier)
        calls = [
            lambda: xd.price(book, market),
            lambda: xd.implied_vol(book, market, 5, threads=1),
            lambda: xd.greeks(book, market, xd.Trinomial(10**6)),
            lambda: xd.solve(put, market, xd.MonteCarlo(10**11, steps=100)),
            lambda: xd.price(put, market, xd.MonteCarlo(10**9, generator="lcg", antithetic=True)),
            lambda: xd.price(american, market, xd.HeatEquation(60_000, 4)),
            lambda: xd.solve(american, market, xd.HighOrder(10**5, 10**6)),
        ]
        for call in calls:
            signal.setitimer(signal.ITIMER_REAL, 0.15)
            try:
                call()
            except KeyboardInterrupt:
                print("stopped")
        """
    )
    assert stopped.split() == ["stopped"] * 7


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_large_work_takes_little_memory_and_too_large_work_is_refused_under_a_cap():
    peak = run_python(
        """
        import re, resource
        def megabytes(field):
            return int(re.search(field + r":\\s*(\\d+)", open("/proc/self/status").read())[1]) >> 10
        resource.setrlimit(resource.RLIMIT_AS, [(megabytes("VmSize") + 1000) << 20] * 2)
        market, put = xd.Market(100, 0.05, 0.3, dividends="0.1:1"), xd.Option("put", 100, 0.2)
        million = xd.Option("call", np.linspace(80, 120, 10**6), 0.2)
        xd.price(million, market, xd.Auto(1e-4), threads=2)
        xd.price(put, market, xd.MonteCarlo(40_000_000), threads=2)
        xd.price(put, market, xd.Binomial(200_000))
        for call in (
            lambda: xd.solve(put, xd.Market(100, 0.05, 0.3), xd.HeatEquation(10**7, 100)),
            lambda: xd.solve(put, market, xd.MonteCarlo(10**9, keep_paths=10**9)),
            lambda: xd.price(put, xd.Market(100, 0, 1e-9, dividends="0.1:9"), xd.Binomial(1000)),
        ):
            try:
                call()
            except ValueError:
                continue
            raise SystemExit("not refused")
        print(megabytes("VmHWM"))
        """
    )
    assert int(peak) < 500
