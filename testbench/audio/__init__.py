"""Sounds, and the encoders that turn them into the bytes of a sub-channel."""
