# What the general model learns from.
defaults: [general, _self_]
name: pretrained
logs:
  - ${reference_data}/paper-logs/general
  - ${bundled:assorted}
  - ${bundled:short-solves/scip}
