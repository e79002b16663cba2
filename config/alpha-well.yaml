# The Schrödinger limit α → 0 with well-prepared velocity, ψ₁ = i(Δψ₀ − ε²|ψ₀|²ψ₀).
# The worst error over α still has order 2 in τ: the method is uniformly accurate.
problem:
  domain: [[-pi, pi]]
  psi0: (2 + cos(x))/4
  psi1: i*(-cos(x)/4 - eps^2*((2 + cos(x))/4)^3)
sweeps:
  limit:
    alpha: 4^-(0:6)
    M: 32
    tau: 0.1 * 2^-(0:6)
    extra:                     # a fixed α shows its own order only once τ < α
      resolved: {alpha: 4^-(4:6), tau: 0.1 * 2^-(7:12)}
