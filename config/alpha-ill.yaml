# The Schrödinger limit α → 0 with ill-prepared velocity, which starts fast waves of size α.
problem:
  domain: [[-pi, pi]]
  psi0: (2 + cos(x))/4
  psi1: i*(-cos(x)/4 - eps^2*((2 + cos(x))/4)^3) + 1
sweeps:
  limit:
    alpha: 4^-(0:6)
    M: 32
    tau: 0.1 * 2^-(0:6)
