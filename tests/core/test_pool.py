import sys
import threading
from itertools import count

import pytest

from adacf.native.pool import Pool


def test_results_and_errors_reach_the_caller():
    done = []
    with Pool(3) as pool:
        assert list(pool.map(pow, range(50), [2] * 50)) == [n * n for n in range(50)]
        wait = pool.start(lambda: 7)
        assert wait() == wait() == 7
        with pytest.raises(ZeroDivisionError):
            pool.start(lambda: 1 / 0)()
        pool.map(done.append, range(20))
    assert sorted(done) == list(range(20))


@pytest.mark.parametrize("step", range(0, 60, 2))
def test_an_interrupt_at_any_step_ends_the_pool(step):
    steps, heard = count(), []

    def interrupt(frame, *_):
        # Python drops what a weak reference's callback raises, and a thread's end may run one.
        if "_weakrefset" not in frame.f_code.co_filename and next(steps) == step:
            raise KeyboardInterrupt

    def run():
        try:
            with Pool(2) as pool:
                list(pool.map(abs, range(2)))
                sys.setprofile(interrupt)
                list(pool.map(abs, range(50)))
        except KeyboardInterrupt:
            heard.append(step)

    caller = threading.Thread(target=run, daemon=True)
    caller.start()
    caller.join(30)
    assert heard == [step]
