test_share: 0.2
seed: ${seed}
