"""The estimators, a module each."""
