# SCIP's form: a mix of tree weight and 1 - SSG.
monotone:
  kind: monotone
