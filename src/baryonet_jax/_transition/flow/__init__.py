"""The plasma's steady flow around a wall, and the wall's speed."""
