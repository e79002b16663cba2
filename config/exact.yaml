# A plane wave, measured against its exact solution.
# exp(i(kx − ωt)) solves the equation when αω² + ω = k² + ε²; here k = 2 and α = 1.
problem:
  domain: [[0, 2pi]]
  psi0: exp(2i*x)
  psi1: -i*(sqrt(17 + 4eps^2) - 1)/2 * exp(2i*x)
  exact: exp(i*(2x - t*(sqrt(17 + 4eps^2) - 1)/2))
sweeps:
  time:
    eps: [1/2, 1/4, ..., 1/32]
    beta: [0, 1, 2]
    M: 16
    tau: [0.05, 0.025, ..., 0.003125]
    reference: exact
