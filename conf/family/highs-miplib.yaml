# HiGHS on MIPLIB 2017, recorded by Z. Romanowski.
defaults: [custom, _self_]
name: highs-miplib
logs: ${reference_data}/logs/highs-miplib
source: github.com/romz-pl/highs-evaluation
