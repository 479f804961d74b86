# A set of Hendel et al.
defaults: [custom, _self_]
name: map
logs: ${reference_data}/paper-logs/map
source: github.com/GregorCH/treesize-estimation, training_evaluation/Data/homogeneous
