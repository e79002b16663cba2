# Four methods at β = 2: which is cheapest, and which beats the bound?
problem:
  domain: [[-pi, pi]]
  psi0: 1/(2 + cos(x)^2 + sin(x))
  psi1: 1/(2 + sin(x)^2 + cos(x))
sweeps:
  spectral:
    method: [ewi-fp, strang, etdrk4]
    eps: [1/2, 1/4, ..., 1/32]
    beta: 2
    M: 128
    tau: [0.1, 0.05, ..., 0.0125]
    tolerance: [1e-3, 1e-6, 1e-9]
  differences:                 # h varies too, so the error of finite differences is counted
    method: [ewi-fp, cnfd]
    eps: 1/2
    beta: 2
    M: [8, 16, ..., 1024]
    tau: [0.16, 0.08, ..., 0.0025]
