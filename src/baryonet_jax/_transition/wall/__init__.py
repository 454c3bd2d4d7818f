"""The scalar fields across a wall."""
