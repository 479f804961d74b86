forest_reasonable:
  kind: forest
  trees: 100
  node_size: 75  # as in R: smaller nodes are not split
  features_a_split: 3
