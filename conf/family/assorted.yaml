# Ten other structures: the general model's SCIP 10 runs. They ship with treecast.
defaults: [custom, _self_]
name: assorted
logs: ${bundled:assorted}
generator: assorted
count: 160
time_limit: 20
