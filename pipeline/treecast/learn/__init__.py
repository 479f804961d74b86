"""Records, splits, regressors, intervals, metrics and tuning."""
