/* Strang splitting for the cubic Schrödinger equation, with measured FFTW plans. Sines and cosines
   have a loop each, so that with -ffast-math the compiler calls the C library's vector versions. */
#include <fftw3.h>
#include <math.h>
#include <string.h>

static fftw_complex *modes, *points;
static double *sines, *cosines;
static fftw_plan backward, forward;
static long size;

void plan(int rank, const int *shape) {
    size = 1;
    for (int axis = 0; axis < rank; axis++) size *= shape[axis];
    modes = fftw_alloc_complex(size);
    points = fftw_alloc_complex(size);
    sines = fftw_alloc_real(size);
    cosines = fftw_alloc_real(size);
    unsigned flags = FFTW_MEASURE | FFTW_DESTROY_INPUT;
    backward = fftw_plan_dft(rank, shape, modes, points, FFTW_BACKWARD, flags);
    forward = fftw_plan_dft(rank, shape, points, modes, FFTW_FORWARD, flags);
}

/* `turn` is a whole free step, divided by the number of points. */
void advance(double *state, const double *restrict turn, double angle, long steps) {
    double *hat = (double *)modes, *psi = (double *)points, *s = sines, *c = cosines;
    const long n = size;
    memcpy(hat, state, n * sizeof(fftw_complex));
    for (long step = 0; step < steps; step++) {
        fftw_execute(backward);
#pragma GCC ivdep
        for (long j = 0; j < n; j++)
            c[j] = -angle * (psi[2 * j] * psi[2 * j] + psi[2 * j + 1] * psi[2 * j + 1]);
#pragma GCC ivdep
        for (long j = 0; j < n; j++) s[j] = sin(c[j]);
        for (long j = 0; j < n; j++) c[j] = cos(c[j]);
#pragma GCC ivdep
        for (long j = 0; j < n; j++) {
            double re = psi[2 * j], im = psi[2 * j + 1];
            psi[2 * j] = re * c[j] - im * s[j];
            psi[2 * j + 1] = re * s[j] + im * c[j];
        }
        fftw_execute(forward);
#pragma GCC ivdep
        for (long j = 0; j < n; j++) {
            double re = hat[2 * j], im = hat[2 * j + 1];
            hat[2 * j] = re * turn[2 * j] - im * turn[2 * j + 1];
            hat[2 * j + 1] = re * turn[2 * j + 1] + im * turn[2 * j];
        }
    }
    memcpy(state, hat, n * sizeof(fftw_complex));
}
