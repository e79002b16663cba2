# A fourth-order splitting, Yoshida's triple jump, given by its coefficients.
constants:
  w: 1/(2 - 2^(1/3))
methods:
  yoshida:                     # in turn: the free flow for free[j] τ, the kick for kick[j] τ
    free: [w/2, (1 - w)/2, (1 - w)/2, w/2]
    kick: [w, 1 - 2w, w, 0]
    order: 4
problem:
  equation: nls
  domain: [[-pi, pi]]
  dispersion: 1/2
  psi0: 1/(2 + sin(x))
sweeps:
  time:
    method: [strang, yoshida]
    M: 64
    tau: 0.01 * 2^-(0:3)
