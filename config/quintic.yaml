# p = 2, up to the longest times of the theorem (β = 4).
problem:
  domain: [[-pi, pi]]
  psi0: 1/(2 + cos(x)^2 + sin(x))
  psi1: 1/(2 + sin(x)^2 + cos(x))
  p: 2
sweeps:
  time:
    eps: [1, 1/2, ..., 1/16]
    beta: [0, 2.5, 4]
    M: 64
    tau: [0.1, 0.05, ..., 0.0125]
