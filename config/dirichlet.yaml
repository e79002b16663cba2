# Dirichlet walls, with snapshots to watch the error grow.
problem:
  domain: [[0, pi]]
  boundary: dirichlet
  psi0: sin(x)/(2 + cos(x))
  psi1: i*sin(2x)/2
sweeps:
  time:
    eps: [1/2, 1/4, 1/8]
    beta: 2
    M: 64
    tau: [0.05, 0.025, ..., 0.00625]
    snapshots: 100
