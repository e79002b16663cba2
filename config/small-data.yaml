# Data of size ε and a nonlinear term of size 1. The errors carry one more power of ε.
problem:
  domain: [[-pi, pi]]
  psi0: 1/(2 + cos(x)^2 + sin(x))
  psi1: 1/(2 + sin(x)^2 + cos(x))
  form: small-data
sweeps:
  time:
    eps: [1/2, 1/4, ..., 1/32]
    beta: [0, 1, 2]
    M: 64
    tau: [0.1, 0.05, ..., 0.0125]
