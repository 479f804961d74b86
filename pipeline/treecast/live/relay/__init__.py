"""Takes over a process's output, passes it on, and follows the solves in it.

No Python thread runs while a solver holds the GIL, so the work is done in two other processes::

    caller (capture) --pseudo-terminal--> worker --> where the output went before, and the bar
       ^-------------- updates -------------'
                                          guard: passes the output on once the worker has gone

The guard loads only the standard library. The worker loads the model while output already flows.
"""
