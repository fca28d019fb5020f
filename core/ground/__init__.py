"""From a peak to the ground: depth laws, velocities and the response of layers."""
