/* EWI-FP in 1D with measured FFTW plans. The state and the coefficients are held as separate
   real and imaginary rows, so that the compiler vectorises the update. */
#include <fftw3.h>

static fftw_complex *modes, *points;
static fftw_plan backward, forward;

void plan(int m) {
    modes = fftw_alloc_complex(m);
    points = fftw_alloc_complex(m);
    backward = fftw_plan_dft_1d(m, modes, points, FFTW_BACKWARD, FFTW_MEASURE | FFTW_DESTROY_INPUT);
    forward = fftw_plan_dft_1d(m, points, modes, FFTW_FORWARD, FFTW_MEASURE | FFTW_DESTROY_INPUT);
}

void transforms(int m, long steps) {
    for (int j = 0; j < m; j++) modes[j][0] = modes[j][1] = 0;
    for (long n = 0; n < steps; n++) {
        fftw_execute(backward);
        fftw_execute(forward);
    }
}

#define RE(array, row) array[2 * (row) * stride + j]
#define IM(array, row) array[(2 * (row) + 1) * stride + j]
#define TIMES_RE(row, re, im) (RE(table, row) * (re) - IM(table, row) * (im))
#define TIMES_IM(row, re, im) (RE(table, row) * (im) + IM(table, row) * (re))

void advance(int m, long stride, double *restrict state, const double *restrict table, long steps) {
    double *restrict hat = (double *)modes, *restrict psi = (double *)points;
    const double scale = 1.0 / m / m / m;
    for (int j = 0; j < m; j++) {
        hat[2 * j] = RE(state, 0) + RE(state, 1);
        hat[2 * j + 1] = IM(state, 0) + IM(state, 1);
    }
    for (long n = 0; n < steps; n++) {
        fftw_execute(backward);
        for (int j = 0; j < m; j++) {
            double factor = scale * (psi[2 * j] * psi[2 * j] + psi[2 * j + 1] * psi[2 * j + 1]);
            psi[2 * j] *= factor;
            psi[2 * j + 1] *= factor;
        }
        fftw_execute(forward);
#pragma GCC ivdep
        for (long j = 0; j < m; j++) {
            double fr = hat[2 * j], fi = hat[2 * j + 1], gr = RE(state, 2), gi = IM(state, 2);
            double sum_re = 0, sum_im = 0;
            for (int w = 0; w < 2; w++) {
                double re = RE(state, w), im = IM(state, w);
                double dr = TIMES_RE(w, re, im) + TIMES_RE(2 + w, fr, fi) + TIMES_RE(4 + w, gr, gi);
                double di = TIMES_IM(w, re, im) + TIMES_IM(2 + w, fr, fi) + TIMES_IM(4 + w, gr, gi);
                sum_re += RE(state, w) = re + dr;
                sum_im += IM(state, w) = im + di;
            }
            RE(state, 2) = fr;
            IM(state, 2) = fi;
            hat[2 * j] = sum_re;
            hat[2 * j + 1] = sum_im;
        }
    }
}
