problem:
  domain: [[-pi, pi]]
  psi0: abs(sin(x - 1))^3.5
  psi1: cos(x)/2
  regularity: 4
sweeps:
  space: {eps: [1, 1/4], M: [16, 32, 64, 128], tau: 0.01}
