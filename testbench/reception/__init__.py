"""The reception benchmark: how much sound survives a channel, for us and for welle-cli."""
