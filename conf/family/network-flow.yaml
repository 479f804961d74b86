# A set of Hendel et al.
defaults: [custom, _self_]
name: network-flow
logs: ${reference_data}/paper-logs/network-flow
source: github.com/GregorCH/treesize-estimation, training_evaluation/Data/homogeneous
