import _thread
import io
import threading

import numpy as np
import pytest

import multilattice as ml
from multilattice._base import progress as _progress

# Each would run for many seconds at the least.
ENDLESS = {
    "counting": lambda: ml.hyperbolic_cross_size(2, 1e9, weights=[1, 1e-10]),
    "evaluation": lambda: ml.Approximation(ml.l1_ball(1, 10**6), np.ones(2 * 10**6 + 1))(
        np.zeros(10**7)
    ),
}


@pytest.mark.parametrize("name", ENDLESS)
def test_ctrl_c_stops_the_core(name):
    # The timer's thread runs only if the core has released the GIL.
    timer = threading.Timer(0.5, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        ENDLESS[name]()
    timer.join()


@pytest.mark.parametrize(
    ("progress", "terminal", "shown"),
    [(None, True, True), (None, False, False), (True, False, True), (False, True, False)],
)
def test_a_bar_shows_on_a_terminal_or_on_request(progress, terminal, shown, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setattr(_progress, "DELAY_SECONDS", 0)
    ml.multiple_lattice(ml.l1_ball(2, 3), progress=progress)
    assert ("lattices" in stream.getvalue()) == shown
