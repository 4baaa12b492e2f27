"""An FM transmitter: stereo multiplex, RDS and the audible signal of BT.1774."""
