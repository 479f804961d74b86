"""SCIP: its log and reports, VBC trees, and its events through PySCIPOpt."""
