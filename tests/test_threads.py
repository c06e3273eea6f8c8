"""Shared work, the limit on BLAS beside it, and Ctrl-C within it."""

import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import partial

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from pigp_geo.checks.verify.assembly import pattern_of
from pigp_geo.threads import on_threads, shared


def test_no_shared_work_runs_on_after_an_error():
    begun, ended, caller = threading.Event(), [], threading.current_thread()

    def work(item):
        if threading.current_thread() is caller:
            begun.wait()
            raise KeyError
        begun.set()
        time.sleep(0.1)
        ended.append(item)

    with pytest.raises(KeyError):
        shared(work, range(100), 2)
    assert 0 < len(ended) < 99


def test_shared_work_keeps_its_order_and_gives_blas_its_threads_back():
    before = threadpool_info()
    with on_threads(3), on_threads(None):
        assert shared(str, range(50)) == list(map(str, range(50))) and shared(str, []) == []
        assert {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"} == {1}
    assert threadpool_info() == before


def test_blas_is_limited_and_freed_from_whichever_thread_comes_first_or_leaves_last(request):
    request.addfinalizer(threadpool_limits(2, "blas").restore_original_limits)
    before, block = threadpool_info(), on_threads(None)
    with on_threads(None):
        pass
    with ThreadPoolExecutor(1) as other:
        context = copy_context()
        other.submit(context.run, block.__enter__).result()
        with on_threads(None):
            assert {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"} == {1}
            other.submit(context.run, block.__exit__, None, None, None).result()
        assert threadpool_info() == before


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer's signal")
def test_ctrl_c_in_a_kernel_that_returns_arrays_stays_an_interrupt(request):
    cells = np.random.default_rng(0).integers(50_000, size=(40_000, 10))
    pattern_of(cells, 50_000)
    request.addfinalizer(partial(signal.signal, signal.SIGVTALRM, signal.getsignal(signal.SIGVTALRM)))
    signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    for delay in (0.03, 0.05, 0.07):
        with pytest.raises(KeyboardInterrupt), on_threads(1):
            signal.setitimer(signal.ITIMER_VIRTUAL, delay)
            while True:
                pattern_of(cells, 50_000)
