"""The tables of ISO/IEC 14496-3 subpart 4 that a long-window encoder needs."""

import numpy as np

# Scale factor bands of the 960-sample window, the same at 32 and 48 kHz.
_BAND_WIDTHS = [4] * 10 + [8] * 7 + [12] * 4 + [16, 16, 20, 20, 24, 24, 28, 28] + [32] * 20
BAND_EDGES = np.cumsum([0, *_BAND_WIDTHS])

# Spectrum codebook 11, by the magnitudes of a pair of lines; 16 stands for an escape.
_LENGTHS = """
 4  5  6  7  8  8  9 10 10 10 11 11 12 11 12 12 10
 5  4  5  6  7  7  8  8  9  9  9 10 10 10 10 11  8
 6  5  5  6  7  7  8  8  8  9  9  9 10 10 10 10  8
 7  6  6  6  7  7  8  8  8  9  9  9 10 10 10 10  8
 8  7  7  7  7  8  8  8  8  9  9  9 10 10 10 10  8
 8  7  7  7  7  8  8  8  9  9  9  9 10 10 10 10  8
 9  8  8  8  8  8  8  8  9  9  9 10 10 10 10 10  8
 9  8  8  8  8  8  8  9  9  9 10 10 10 10 10 10  8
10  9  8  8  9  9  9  9  9 10 10 10 10 10 10 11  8
10  9  9  9  9  9  9  9 10 10 10 10 10 10 11 11  8
11  9  9  9  9  9  9 10 10 10 10 10 11 10 11 11  8
11 10  9  9 10  9 10 10 10 10 10 11 11 11 11 11  8
11 10 10 10 10 10 10 10 10 10 10 11 11 11 11 11  9
11 10  9  9 10 10 10 10 10 10 11 11 11 11 11 11  9
11 10 10 10 10 10 10 10 10 10 11 11 11 11 11 11  9
12 10 10 10 10 10 10 10 11 11 11 11 11 11 12 12  9
 9  8  8  8  8  8  8  8  8  8  8  8  8  8  8  9  5
"""
_CODEWORDS = """
  0   6  19  3d  9c  c6 1a7 390 3c2 3df 7e6 7f3 ffb 7ec ffa ffe 38e
  5   1   8  14  37  42  92  af 191 1a5 1b5 39e 3c0 3a2 3cd 7d6  ae
 17   7   9  18  39  40  8e  a3  b8 199 1ac 1c1 3b1 396 3be 3ca  9d
 3c  15  16  1a  3b  44  91  a5  be 196 1ae 1b9 3a1 391 3a5 3d5  94
 9a  36  38  3a  41  8c  9b  b0  c3 19e 1ab 1bc 39f 38f 3a9 3cf  93
 bf  3e  3f  43  45  9e  a7  b9 194 1a2 1ba 1c3 3a6 3a7 3bb 3d4  9f
1a0  8f  8d  90  98  a6  b6  c4 19f 1af 1bf 399 3bf 3b4 3c9 3e7  a8
1b6  ab  a4  aa  b2  c2  c5 198 1a4 1b8 38c 3a4 3c4 3c6 3dd 3e8  ad
3af 192  bd  bc 18e 197 19a 1a3 1b1 38d 398 3b7 3d3 3d1 3db 7dd  b4
3de 1a9 19b 19c 1a1 1aa 1ad 1b3 38b 3b2 3b8 3ce 3e1 3e0 7d2 7e5  b7
7e3 1bb 1a8 1a6 1b0 1b2 1b7 39b 39a 3ba 3b5 3d6 7d7 3e4 7d8 7ea  ba
7e8 3a0 1bd 1b4 38a 1c4 392 3aa 3b0 3bc 3d7 7d4 7dc 7db 7d5 7f0  c1
7fb 3c8 3a3 395 39d 3ac 3ae 3c5 3d8 3e2 3e6 7e4 7e7 7e0 7e9 7f7 190
7f2 393 1be 1c0 394 397 3ad 3c3 3c1 3d2 7da 7d9 7df 7eb 7f4 7fa 195
7f8 3bd 39c 3ab 3a8 3b3 3b9 3d0 3e3 3e5 7e2 7de 7ed 7f1 7f9 7fc 193
ffd 3dc 3b6 3c7 3cc 3cb 3d9 3da 7d3 7e1 7ee 7ef 7f5 7f6 ffc fff 19d
1c2  b5  a1  96  97  95  99  a0  a2  ac  a9  b1  b3  bb  c0 18f   4
"""
PAIR_LENGTHS = np.array([int(length) for length in _LENGTHS.split()])
PAIR_CODEWORDS = [int(codeword, 16) for codeword in _CODEWORDS.split()]
