"""Kernels are compiled in another process, and only those who must wait for it."""

import os
from functools import partial

import pytest

from pnetc.planning.annealing.loading import Loading, call_apart


def test_the_work_is_done_in_another_process():
    assert call_apart(os.getpid) != os.getpid()


@pytest.mark.parametrize(("call", "message"), [(partial(int, "x"), "ValueError"), (partial(os._exit, 9), "status 9")])
def test_its_failure_is_told(call, message):
    with pytest.raises(ChildProcessError, match=message):
        call_apart(call)


def test_only_the_patient_wait_for_a_first_run():
    loading = Loading()
    loading.compiling = True
    assert not loading.awaited(lambda: False, patient=False)
    assert not loading.awaited(lambda: True)
    assert loading.awaited(lambda: loading.set_result(int))
