# A travelling soliton of the Schrödinger equation, against its exact solution.
# √32 × error_l2 gives the errors in the soliton notebook of Hofstätter's TSSM.jl: 4.157e-2, ...
problem:
  equation: nls
  domain: [[-16, 16]]
  dispersion: 1/2
  coupling: -1
  psi0: 2 sech(2x) exp(-i*x)
  exact: 2 sech(2(x + t)) exp(i*(3t/2 - x))
sweeps:
  time:
    method: strang
    M: 2048
    tau: 2^-(4:8)
    reference: exact
    norm: l2
