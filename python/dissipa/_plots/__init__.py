"""The drawings behind the ``plot`` methods. Each draws on one matplotlib Axes and returns it.

Import them inside the method that uses them: they import the classes that they draw.
"""
