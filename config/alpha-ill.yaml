# The Schrödinger limit α → 0 with ill-prepared velocity, which starts fast waves of size α.
# The worst error over α has order 1 in τ only, though each fixed α ends at order 2.
problem:
  domain: [[-pi, pi]]
  psi0: (2 + cos(x))/4
  psi1: i*(-cos(x)/4 - eps^2*((2 + cos(x))/4)^3) + 1
sweeps:
  limit:
    alpha: 4^-(0:6)
    M: 32
    tau: 0.1 * 2^-(0:6)
    extra:                     # a fixed α shows its own order only once τ < α
      resolved: {alpha: 4^-(4:6), tau: 0.1 * 2^-(7:12)}
