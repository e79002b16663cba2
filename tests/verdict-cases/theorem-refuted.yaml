problem:
  domain: [[-pi, pi]]
  psi0: 0.89*exp(i*0.81*cos(2*x)) + 0.19*sin(x)
  psi1: 0.56/(2 + cos(x) + 0.19*sin(x))
sweeps:
  time: {eps: [1/2, 1/4, 1/8, 1/16], beta: [1, 2], M: 64, tau: [0.1, 0.05, 0.025, 0.0125]}
