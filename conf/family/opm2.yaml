# A set of Hendel et al.
defaults: [custom, _self_]
name: opm2
logs: ${reference_data}/paper-logs/opm2
source: github.com/GregorCH/treesize-estimation, training_evaluation/Data/homogeneous
