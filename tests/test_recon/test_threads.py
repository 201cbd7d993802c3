import threading
import time

import numpy as np
import pytest

import spcam
from spcam.recon import threads


@pytest.mark.parametrize(
    ("design", "colour"), [("banded", True), ("adaptive", False), ("fourier", False)]
)
def test_any_number_of_threads_gives_the_same_readings_and_picture(design, colour, monkeypatch):
    scene, found = spcam.load_scene("astronaut", 128, colour=colour), []
    for count in "1", "5":
        monkeypatch.setenv("SPCAM_THREADS", count)
        run = spcam.acquire(spcam.Plan(128, 0.06, design=design), spcam.simulated_bench(scene))
        found.append((run.readings, spcam.reconstruct(run).image))
    assert all(np.array_equal(*pair) for pair in zip(*found, strict=True))


def test_work_is_shared_keeps_its_order_and_does_not_nest(monkeypatch):
    monkeypatch.setenv("SPCAM_THREADS", "3")
    together = threading.Barrier(3, timeout=20)

    def work(number):
        together.wait()
        inner = threads.each(lambda _: threading.get_ident(), range(4))
        assert set(inner) == {threading.get_ident()}
        return number

    assert threads.each(work, range(6)) == list(range(6))


def test_an_error_ends_the_work_and_reaches_the_caller(monkeypatch):
    monkeypatch.setenv("SPCAM_THREADS", "2")
    done = []

    def work(number):
        done.append(1 / number)
        time.sleep(0.01)

    with pytest.raises(ZeroDivisionError):
        threads.each(work, range(1000))
    assert len(done) < 500


def test_a_users_denoiser_stays_on_the_callers_thread(monkeypatch):
    monkeypatch.setenv("SPCAM_THREADS", "3")
    scene, seen = spcam.load_scene("astronaut", 128, colour=True), set()
    run = spcam.acquire(spcam.Plan(128, 0.05), spcam.simulated_bench(scene))
    spcam.reconstruct(run, "fast", denoiser=lambda x, _: seen.add(threading.get_ident()) or x)
    assert seen == {threading.get_ident()}


def test_blas_is_serial_only_while_we_work():
    from threadpoolctl import threadpool_info, threadpool_limits

    def counts():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    with threads.serial_blas():
        pass  # which loads SciPy's
    with threadpool_limits(2, "blas"):
        before = counts()
        with threads.serial_blas():
            with threads.serial_blas(), threads.free_blas():
                assert counts() == before
            assert counts() <= {1}
        assert counts() == before
