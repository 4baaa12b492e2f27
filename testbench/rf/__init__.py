"""The radio side of the bench: channel coding, the mode I modulator and the radio channel."""
