# The Schrödinger equation up to t = 1/ε²: does splitting gain a power of ε over ewi-fp?
problem:
  equation: nls
  domain: [[-pi, pi]]
  dispersion: 1/2
  psi0: 1/(3 + sin(x))
sweeps:
  exponential:                 # its error is O(τ²), whatever ε
    method: ewi-fp
    eps: 2^-(2:6)
    beta: 2
    M: 32
    tau: 0.02 * 2^-(0:3)
  splitting:                   # and this one's O(ε² τ²)
    method: strang
    eps: 2^-(2:6)
    beta: 2
    M: 32
    tau: 0.02 * 2^-(0:3)
    claim: {eps: 2}
