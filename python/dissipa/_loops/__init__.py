"""Plants and models wired together, and their way into the core."""
