# One regression tree, with the defaults of R's rpart.
tree:
  kind: tree
  least_to_split: 20
  least_in_leaf: 7
  least_gain: 0.01  # of the total variance
