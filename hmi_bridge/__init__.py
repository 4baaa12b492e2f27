"""The D-Bus interface and its reference clients."""
