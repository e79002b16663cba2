# The paper's β = 2 sweep, continued to ε = 1/256 and so to t = 65,536.
problem:
  domain: [[-pi, pi]]
  psi0: 1/(2 + cos(x)^2 + sin(x))
  psi1: 1/(2 + sin(x)^2 + cos(x))
sweeps:
  time:
    eps: 2^-(4:8)
    beta: 2
    h: pi/64
    tau: [0.1, 0.05, ..., 0.00625]
