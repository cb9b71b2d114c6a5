"""Many random frames on the compiled engine, against OpenSees."""

import pytest

from random_frames import assert_agree, compare_frame

pytestmark = pytest.mark.validation


@pytest.mark.parametrize("seed", range(2000, 2100))
def test_a_random_frame_gives_the_ending_and_the_peaks_of_opensees(worker, tmp_path, seed):
    _, theirs, ours = worker.call(compare_frame, tmp_path, seed)
    assert_agree(ours, theirs)
