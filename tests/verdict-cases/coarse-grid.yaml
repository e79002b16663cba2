problem:
  domain: [[-pi, pi]]
  psi0: abs(sin(x))^0.75
  psi1: 0
  regularity: 1.25
sweeps:
  time: {M: 64, tau: "0.1 * 2^-(0:7)"}
