"""Scores, baselines and cross-validation."""
