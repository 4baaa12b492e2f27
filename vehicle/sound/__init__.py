"""From decoded audio to the loudspeaker."""
