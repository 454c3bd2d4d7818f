"""Critical bubbles: their action, and the temperatures at which they appear and fill space."""
