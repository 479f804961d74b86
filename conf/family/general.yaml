# A set of Hendel et al.
defaults: [custom, _self_]
name: general
logs: ${reference_data}/paper-logs/general
source: github.com/GregorCH/treesize-estimation, training_evaluation/Data/heterogeneous
