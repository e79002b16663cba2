# Rough data for the Schrödinger equation: strang loses its order 2, and lri1 keeps its order 1.
problem:
  equation: nls
  domain: [[-pi, pi]]
  psi0: {random: {regularity: 2, seed: 1}}
sweeps:
  time:
    method: [strang, lri1]
    M: 512
    tau: 2^-(4:10)
