# Any family that has no file of its own, and the base of those that have.
name: custom
logs: null       # default: runs/<name>
instances: null  # what record solves, or else:
generator: null
count: 0
solver: scip
time_limit: null
source: null     # where to get the logs if they are missing
