# The time left and the chance to finish, from any solver's node table. `treecast tune` searches these.
time_left:
  kind: time_left
  rounds: 400          # at most; for a family, validation chooses
  learning_rate: 0.05
  leaves: 24
  least_in_leaf: 100
  feature_share: 0.2   # of the features, for each tree
  penalty: 30.0        # on the size of a leaf's value
  reports: true        # also learn from SCIP's reports, where a run has them
