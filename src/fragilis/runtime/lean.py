"""Settings for a process of our own: the command, or a worker. A user's process is left as it is."""

import atexit
import gc

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
"""The matrices are small, and idle threads of the linear algebra would spin on the workers' cores."""


def collect_seldom() -> None:
    """Importing the libraries and drawing a figure make many objects that live on, so collecting often frees little."""
    gc.set_threshold(100_000, 5, 5)


def end_without_collecting() -> None:
    """As it ends, Python would search all those objects for garbage several times, which takes half a second."""
    atexit.register(gc.freeze)
