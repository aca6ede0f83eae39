"""Kernels are compiled in another process, and only those who must wait for it."""

import os
from functools import partial
from threading import Event

import pytest

from pnetc.planning.loading import Loading, awaited


def apart(call):
    return Loading(lambda loading: loading.compile_apart(call, outlive=False))


def test_the_work_is_done_in_another_process():
    assert apart(os.getpid).result() != os.getpid()


@pytest.mark.parametrize(("call", "message"), [(partial(int, "x"), "ValueError"), (partial(os._exit, 9), "status 9")])
def test_its_failure_is_told(call, message):
    assert message in str(apart(call).exception())


def test_only_the_patient_wait_for_a_first_run():
    done = Event()

    def load(loading):
        loading.compiling = True
        return done.wait()

    loading = Loading(load)
    assert not awaited(loading, lambda: False, patient=False)
    assert not awaited(loading, lambda: True)
    assert awaited(loading, done.set)
