"""Estimators, scores, intervals, safety factors, capacity and risk: arrays in, small results out."""
