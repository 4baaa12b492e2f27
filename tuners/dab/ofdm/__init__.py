"""The mode I demodulator (EN 300 401 clause 14).

search.py finds a signal, tracker.py follows it, and symbols.py gives soft bits. Only five symbols
of each frame are needed for that and for the FIC; a sub-channel's are demodulated on demand.

The FFT window is placed by the echoes of the last few frames. What they leave of the guard interval
is averaged in, which lowers the noise by up to 0.3 dB. The sample clock's error is undone carrier
by carrier, without resampling. The inner loops are in tuners/native/.
"""
