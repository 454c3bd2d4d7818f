"""From a potential to its wall: the history of phases, the bubbles, the flow and the friction."""
