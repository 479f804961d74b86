# A set of Hendel et al.
defaults: [custom, _self_]
name: iis
logs: ${reference_data}/paper-logs/iis
source: github.com/GregorCH/treesize-estimation, training_evaluation/Data/homogeneous
