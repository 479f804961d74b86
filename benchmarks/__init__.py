"""Speed and memory, as ratios within one run. `make bench` runs all; ARGS='live' picks some."""
