"""Checks of a user's model: what OpenSees does with it, against what mechanics requires. They run in a worker."""
