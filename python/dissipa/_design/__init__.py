"""Controllers and inputs that are the best for a plant."""
