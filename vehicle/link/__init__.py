"""`dabwarn link`: between the car's CAN bus or GPIO lines and the receiver's D-Bus interface."""
