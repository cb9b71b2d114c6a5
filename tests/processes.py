"""Campaigns as real processes, to be interrupted."""

import signal
import sqlite3
import subprocess
from contextlib import closing, contextmanager, suppress

import psutil

from support import FRAGILIS, python_model, wait_for, write_study


def exists_now(path):
    """A condition for a script. It asks the C library, as Python's answers are those of when the model was read."""
    return f"ctypes.CDLL(None).access({bytes(path)!r}, 0) == 0"


def creating(folder, name):
    """A line for a script that leaves a real file there, by the C library. `name` is the script's code for its name."""
    return f"ctypes.CDLL(None).creat({bytes(folder)!r} + b'/' + str({name}).encode(), 0o600)"


def slow_study(folder, **tables):
    """Each record's own structure waits while the file `slow` exists, which lies outside the model's folder."""
    (folder / "slow").touch()
    pause = f"if {exists_now(folder / 'slow')}: time.sleep(0.3)"
    stiffness = {"stiffness": {"distribution": "lognormal", "beta": 0.1}}
    uncertainty = {"pairing": "paired", "nominal": False, "parameters": stiffness}
    return write_study(folder / "study", python_model(folder / "study", pause), uncertainty=uncertainty, **tables)


def stored(folder):
    """How many runs a results folder holds, even while a command writes to it."""
    with suppress(sqlite3.Error), closing(sqlite3.connect(f"file:{folder}/campaign.sqlite?mode=ro", uri=True)) as store:
        return store.execute("SELECT count(*) FROM runs").fetchone()[0]
    return 0


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@contextmanager
def started(words, **options):
    """A process in a group of its own, as under a shell. It and its children end with the block."""
    # A background job ignores Ctrl-C, and its children would inherit that.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    process = psutil.Popen([str(word) for word in words], start_new_session=True, encoding="utf-8", **options)
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            for member in [*process.children(recursive=True), process]:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
        process.communicate()


@contextmanager
def campaign(study, folder, *options, runs=2):
    """`fragilis run`, once it has stored this many runs."""
    words = [*FRAGILIS, "run", study, "--out", folder, *options]
    with started(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        wait_for(lambda: stored(folder) >= runs or not alive(process))
        assert alive(process), process.communicate()
        yield process


def same_tables(first, second):
    tables = [{path.name: path.read_bytes() for path in folder.glob("*.csv")} for folder in (first, second)]
    return len(tables[0]) > 2 and tables[0] == tables[1]
