problem:
  domain: [[-pi, pi]]
  psi0: exp(i*x)
  psi1: exp(i*x)/2
  T: 2*pi/sqrt(5)
sweeps:
  time: {method: strang, eps: "2^-(2:6)", M: 16, tau: [0.1, 0.05, 0.025, 0.0125], claim: {tau: 2, eps: 4}}
