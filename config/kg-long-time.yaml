# The Klein–Gordon equation up to t = 1/ε²: does splitting gain a power of ε over ewi-fp?
problem:
  equation: klein-gordon
  domain: [[-pi, pi]]
  psi0: 1/(2 + cos(x)^2 + sin(x))
  psi1: 1/(2 + sin(x)^2 + cos(x))
sweeps:
  exponential:                 # its error is O(τ²), whatever ε
    method: ewi-fp
    eps: 2^-(2:6)
    beta: 2
    M: 64
    tau: 0.05 * 2^-(0:3)
  splitting:                   # and this one's O(ε² τ²)
    method: strang
    eps: 2^-(2:6)
    beta: 2
    M: 64
    tau: 0.05 * 2^-(0:3)
    claim: {eps: 2}
