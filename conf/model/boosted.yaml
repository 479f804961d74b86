# LightGBM on the run's history, with intervals and a model of the time. `treecast tune` searches these.
boosted:
  kind: boosted
  rounds: 400          # at most; validation chooses
  learning_rate: 0.05
  leaves: 31
  least_in_leaf: 40
  feature_share: 0.3   # of the features, for each tree
  random_splits: true  # exact splits learn single instances by heart
  bound_weight: 2.5    # what it costs to put a stopped run below half its known size; 0 leaves them out
  moments: true        # also learn from dense runs between their reports
