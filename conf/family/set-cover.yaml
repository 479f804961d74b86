# Set cover. Its runs ship with treecast.
defaults: [custom, _self_]
name: set-cover
logs: ${bundled:set-cover}
generator: set-cover
count: 60
time_limit: 60
