problem:
  domain: [[-pi, pi]]
  psi0: 1/(2 + cos(x)^2 + sin(x))
  psi1: 1/(2 + sin(x)^2 + cos(x))
  T: 4
sweeps:
  time: {method: cnfd, eps: "2^-(2:6)", beta: 2, M: 32, tau: [0.2, 0.1, 0.05, 0.025]}
