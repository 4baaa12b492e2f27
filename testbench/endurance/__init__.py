"""A long run of the real receiver, watched from outside for anything that grows."""
