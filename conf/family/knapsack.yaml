# Multidimensional knapsack. Its runs ship with treecast.
defaults: [custom, _self_]
name: knapsack
logs: ${bundled:knapsack}
generator: knapsack
count: 72
time_limit: 60
