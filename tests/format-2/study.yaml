problem:
  domain: [[-pi, pi]]
  psi0: 1/(2 + sin(x))
  psi1: exp(i*x)/2
sweeps:
  s:
    method: [ewi-fp, strang, etdrk4, cnfd]
    eps: 1/2
    M: [6, 8, 128]
    tau: 0.1
    snapshots: 3
    reference: {}
