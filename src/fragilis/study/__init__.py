"""The study file, and `run_study`: the one place that joins records, model, campaign, fits and report."""
