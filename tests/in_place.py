"""Kept apart, so that a worker imports nothing else for it."""

import os


def in_place(folder, environment, function, *arguments):
    """Call a function in the folder and the environment that a freshly started worker would have."""
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    return function(*arguments)
