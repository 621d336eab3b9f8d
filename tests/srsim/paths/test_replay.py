"""The one loop that follows paths further, on an engine whose path k has an event at each whole time up to k."""

import numpy as np
import pytest

from srsim.paths import Paths, Replay, TooManyEventsError


class Counting:
    def __init__(self, most=np.inf):
        self.most = most

    def paths(self, seeds, horizon, rows):
        for (last,) in seeds.tolist():
            if (seen := min(last, int(horizon))) > self.most:
                raise TooManyEventsError
            until = np.array([seen + 1.0 if seen < last else np.inf])
            yield Paths(np.array([0, seen + 1]), np.arange(seen + 1.0), {}, until)


def visits(replay, growth):
    for own, paths in replay.chunks(lambda known: growth * known.min()):
        replay.further(own[np.isfinite(paths.until)], paths.until[np.isfinite(paths.until)])
        yield own.item(), paths.time[-1]


@pytest.mark.parametrize(
    ("depth_first", "order"),
    [
        (True, [(0, 0), (0, 2), (0, 5), (1, 0), (2, 0), (2, 2)]),
        (False, [(0, 0), (1, 0), (2, 0), (0, 2), (2, 2), (0, 5)]),
    ],
)
def test_every_path_is_followed_to_its_end(depth_first, order):
    assert list(visits(Replay(Counting(), np.array([[5], [0], [2]]), 1, depth_first=depth_first), 2)) == order


def test_it_goes_on_after_an_error_without_losing_or_repeating_a_path():
    engine = Counting(most=3)
    replay = Replay(engine, np.array([[1], [5], [0]]), 1)
    with pytest.raises(TooManyEventsError):
        list(visits(replay, 2))
    engine.most = 5
    assert list(visits(replay, 2)) == [(1, 5), (2, 0)]
