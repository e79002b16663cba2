# Two dimensions, with h and τ varied together for a joint fit.
problem:
  domain: [[-pi, pi], [-pi, pi]]
  psi0: 1/(3 + cos(x) + sin(y))
  psi1: sin(x + y)/2
sweeps:
  both:
    eps: [1/4, 1/8, 1/16]
    beta: [0, 2]
    M: [8, 12, 16, 32]
    tau: [0.04, 0.02, 0.01, 0.005]
