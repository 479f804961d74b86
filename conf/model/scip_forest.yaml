# The forest for stock SCIP: the nine features, fitted for E.
scip_forest:
  kind: log_forest
  trees: 100
  node_size: 50
  features_a_split: 5
