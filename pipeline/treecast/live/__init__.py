"""Estimates for a solve under way: the estimator, the displays, following a stream."""
