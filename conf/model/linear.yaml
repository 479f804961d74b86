# Least squares on the nine features.
linear:
  kind: linear
