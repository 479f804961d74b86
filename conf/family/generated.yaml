# A set of Hendel et al.
defaults: [custom, _self_]
name: generated
logs: ${reference_data}/paper-logs/generated
source: github.com/GregorCH/treesize-estimation, training_evaluation/Data/homogeneous
