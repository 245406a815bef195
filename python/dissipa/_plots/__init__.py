"""The drawings behind the ``plot`` methods. Each takes arrays, and returns its Axes."""
