"""The minima of a potential, followed in temperature."""
