# A standing wave of the focusing equation, against its exact solution.
problem:
  domain: [[-64, 64]]
  focusing: true
  psi0: sech(x/2)/sqrt(2)
  psi1: i/2 * sech(x/2)/sqrt(2)
  exact: sech(x/2)/sqrt(2) * exp(i*t/2)
  T: 4
sweeps:
  time:
    M: 1024
    tau: [0.1, 0.05, ..., 0.00625]
    reference: exact
    snapshots: 20
