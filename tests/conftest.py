import io
import signal
import sys
import warnings
from types import SimpleNamespace

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

from fragilis.cli import main
from fragilis.engines.dispatch import execute
from fragilis.runtime.workers import Worker
from support import make_run

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.register_profile("long", settings.get_profile("seeded"), derandomize=False, max_examples=3000)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    """Commands write to `results/` under the working folder."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def worker():
    with Worker() as process:
        yield process


@pytest.fixture
def analyse(worker):
    """The demands, by name, of one run that ends well."""

    def run_one(*arguments, **settings):
        run = make_run(*arguments, **settings)
        (outcome,) = worker.call(execute, [run])
        assert outcome.status == "ok", outcome.message
        return dict(outcome.demands)

    return run_one


@pytest.fixture
def cli(monkeypatch, capsys):
    """The command in this process, which saves its imports. With --csv, `table` is what it printed."""

    def call(*words, status=0):
        monkeypatch.setattr(sys, "argv", ["fragilis", *map(str, words)])
        monkeypatch.setattr(signal, "signal", lambda *_: None)
        with warnings.catch_warnings(), pytest.raises(SystemExit) as ending:
            main()
        out, err = capsys.readouterr()
        assert ending.value.code == status, err
        table = pd.read_csv(io.StringIO(out)) if "--csv" in words and not status else None
        return SimpleNamespace(out=out, err=err, table=table)

    return call
