#ifndef DABWARN_FFT_H
#define DABWARN_FFT_H

/* Call it once, first. */
void fft_init(void);

/* The forward transform of 2048 points, in place and not scaled. */
void fft(float *re, float *im);

#endif
