"""The paper's nine features (7.1). Each is a field of a snapshot, as SCIP's reports print it."""

NINE = (
    "tree_weight",
    "tree_weight_trend",
    "ssg",
    "ssg_trend",
    "leaf_frequency",
    "leaf_frequency_trend",
    "closed_gap",
    "closed_gap_trend",
    "open_nodes_decreasing",
)
