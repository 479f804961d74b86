kind: local
address: null
