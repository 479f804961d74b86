forest_big:
  kind: forest
  trees: 200
  node_size: 25  # as in R: smaller nodes are not split
  features_a_split: 3
