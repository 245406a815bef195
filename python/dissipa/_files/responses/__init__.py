"""Tables that hold a frequency response, and the traces in them."""
