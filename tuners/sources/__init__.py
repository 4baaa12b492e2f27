"""Where a signal comes from: hardware, the network or a simulated band."""
