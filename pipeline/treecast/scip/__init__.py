"""All that touches PySCIPOpt: the event handler, the recorder and instance generators."""
