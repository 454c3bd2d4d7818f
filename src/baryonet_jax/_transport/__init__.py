"""From a wall to the baryons just behind it, with three ways of treating momentum."""
