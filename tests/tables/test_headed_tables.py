"""Tables as people head them are read rightly or refused, and plain ones are seldom refused."""

import pytest

from headed_tables import refused_share, try_disaggregation, try_flatfile, try_runs


@pytest.mark.parametrize("try_one", [try_runs, try_flatfile, try_disaggregation])
def test_no_table_is_misread(try_one):
    assert refused_share(try_one, range(80)) <= 0.05
