"""The public functions other than `run_study`, a module for each command."""
