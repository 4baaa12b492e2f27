"""Signal in, plain facts out."""
