"""Training and evaluating as plain functions of a dataset and settings. Nothing here writes."""
