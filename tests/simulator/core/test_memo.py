import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

from vpilot_sim.core.memo import weak_memo


class Thing:
    pass


def test_a_result_is_shared_and_goes_with_its_owner():
    derive, owner = weak_memo(lambda *_: Thing()), Thing()
    result = weakref.ref(derive(owner, 1))
    assert derive(owner, 1) is result() is not derive(owner, 2)
    del owner
    assert result() is None


def test_a_call_waits_only_for_one_with_the_same_arguments():
    slow, begun, finish = Thing(), threading.Event(), threading.Event()

    @weak_memo
    def derive(owner, number):
        if (owner, number) == (slow, 1):
            begun.set()
            assert finish.wait(100)
        return Thing()

    with ThreadPoolExecutor(2) as pool:
        first, second = pool.submit(derive, slow, 1), pool.submit(derive, slow, 1)
        begun.wait()
        derive(Thing(), 1), derive(slow, 2)
        finish.set()
    assert first.result() is second.result()
