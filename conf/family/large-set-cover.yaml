# Larger set cover, solved by HiGHS. Its runs are in the repository.
defaults: [custom, _self_]
name: large-set-cover
logs: ${bundled:large-set-cover}
generator: large-set-cover
count: 40
solver: highs
time_limit: 60
