"""The public functions beside `run_study`: one module per group of commands."""
