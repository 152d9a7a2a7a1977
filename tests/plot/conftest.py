import pytest

from bayesrank.plot.canvas import offscreen


@pytest.fixture(autouse=True)
def no_open_figures():
    with offscreen():
        yield
