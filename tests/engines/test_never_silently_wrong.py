"""Over many elements, masses, ties and dampings, a model is right within 2 % or fails a check."""

import pytest

from linear_frames import outcome


@pytest.mark.parametrize("seed", [*range(24), 105])  # the last is stiff and lightly damped
def test_a_random_frame_is_right_or_refused(tmp_path, seed):
    outcome(tmp_path, seed)
