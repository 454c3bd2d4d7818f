"""What becomes of the baryons after the wall: reheating, dilution and the later sphalerons."""
