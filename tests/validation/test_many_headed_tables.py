"""The test of `tables/test_headed_tables.py`, on many more tables."""

import pytest

from headed_tables import refused_share, try_disaggregation, try_flatfile, try_runs

pytestmark = pytest.mark.validation


@pytest.mark.parametrize("try_one", [try_runs, try_flatfile, try_disaggregation])
def test_no_table_of_thousands_is_misread(try_one):
    assert refused_share(try_one, range(200_000, 202_000)) <= 0.05
