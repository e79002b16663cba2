# The study of Feng, Guo and Yuan, "Uniform error bound of an exponential wave integrator for the
# long-time dynamics of the nonlinear Schrödinger equation with wave operator", section 4.
name: paper
problem:
  domain: [[-pi, pi]]
  alpha: 1
  p: 1
  psi0: 1/(2 + cos(x)^2 + sin(x))
  psi1: 1/(2 + sin(x)^2 + cos(x))
  T: 1                         # each case ends at T/eps^beta
sweeps:
  space:
    eps: [1, 1/2, 1/4, 1/8, 1/16]
    beta: [0, 1, 2]
    h: [pi/4, pi/8, pi/16, pi/32]
    tau: 5e-4
    reference: {h: pi/64, tau: 5e-4}
  time:
    eps: [1, 1/2, 1/4, 1/8, 1/16]
    beta: [0, 1, 2]
    h: pi/64
    tau: [0.1, 0.05, 0.025, 0.0125, 0.00625]
    reference: {h: pi/64, tau: 5e-4}
