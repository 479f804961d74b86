kind: dask
address: null  # of the scheduler, as in tcp://host:8786
