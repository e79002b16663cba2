problem:
  domain: [[-pi, pi]]
  alpha: 0.5
  psi0: 0.88/(2 + cos(2*x) + 0.21*sin(x))
  psi1: 0.43*exp(i*0.58*cos(2*x)) + 0.10*sin(2*x)
sweeps:
  time: {eps: "2^-(0:4)", beta: 1, M: 64, tau: [0.1, 0.05, 0.025, 0.0125], claim: {tau: 2, eps: 1.5}}
