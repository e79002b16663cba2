# Three dimensions.
problem:
  domain: [[-pi, pi], [-pi, pi], [-pi, pi]]
  psi0: 1/(5 + cos(x) + sin(y) + cos(z))
  psi1: sin(x + y - z)/2
sweeps:
  time:
    eps: [1/2, 1/4, 1/8]
    beta: [0, 1]
    M: 32
    tau: [0.05, 0.025, ..., 0.00625]
  space:
    eps: 1/2
    beta: 1
    M: [4, 8, 16, 32]
    tau: 0.01
