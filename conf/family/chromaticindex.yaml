# A set of Hendel et al.
defaults: [custom, _self_]
name: chromaticindex
logs: ${reference_data}/paper-logs/chromaticindex
source: github.com/GregorCH/treesize-estimation, training_evaluation/Data/homogeneous
