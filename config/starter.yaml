# A small study to edit: is the error O(ε^(2p−β) τ²) in time, and spectral in space?
# The equation is  i ψ_t − α ψ_tt + Δψ − ε^(2p) |ψ|^(2p) ψ = 0.
problem:
  domain: [[-pi, pi]]          # one interval per axis: x, y, z
  alpha: 1
  p: 1
  psi0: 1/(2 + sin(x))         # ψ at t = 0: a formula, or a file such as data.npy
  psi1: exp(i*x)/2             # ψ_t at t = 0
  T: 1                         # each case ends at T/eps^beta
sweeps:                        # any names; each sweep is the product of its lists
  time:
    eps: [1/2, 1/4, ..., 1/32]
    beta: [0, 2]
    M: 64
    tau: 0.1 * 2^-(0:4)
  space:
    eps: [1/2, 1/8]
    beta: 2
    M: [8, 16, 24, 32]
    tau: 0.01
