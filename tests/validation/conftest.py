import pytest

from support import ROOT


@pytest.fixture
def out(request):
    """A folder that outlives the test, so that an interrupted study resumes."""
    return ROOT / "results" / "validation" / request.node.name.partition("[")[0].removeprefix("test_")[:40]


@pytest.fixture
def show(capsys):
    """Print the figures that docs/validation.md quotes."""

    def printed(title, table):
        with capsys.disabled():
            print(f"\n{title}\n{table.to_string(float_format='{:.4g}'.format)}")

    return printed
