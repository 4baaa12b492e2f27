"""Random journeys: seeded worlds, the receiver's core driven through them, and an oracle."""
