import pickle

import numpy as np
import pytest

from bayesrank import DataError, RankedSetSample


def test_is_an_immutable_value():
    source = np.array([[0.1, 0.5, 0.4], [0.2, 0.3, 0.9]])
    sample = RankedSetSample(source)
    source[0, 0] = 7
    copy = pickle.loads(pickle.dumps(sample))
    assert copy == sample != RankedSetSample(source)
    assert hash(copy) == hash(sample)
    assert not copy.measurements.flags.writeable
    assert repr(copy) == "RankedSetSample: 2 cycles, set size 3"
    with pytest.raises(AttributeError):
        sample.measurements = source


@pytest.mark.parametrize(
    ("measurements", "message"),
    [
        ([1.0, 2.0], "a row per cycle"),
        ([[1.0], [2.0]], "at least two"),
        ([[1.0, 2.0], [3.0]], "rectangular"),
        ([[1.0, 2.0], [np.nan, 3.0]], "Cycle 2, judged rank 1"),
    ],
)
def test_refuses(measurements, message):
    with pytest.raises(DataError, match=message):
        RankedSetSample(measurements)
