# Fixed-charge network flow. Its runs ship with treecast.
defaults: [custom, _self_]
name: fixed-charge
logs: ${bundled:fixed-charge}
generator: fixed-charge
count: 66
time_limit: 60
