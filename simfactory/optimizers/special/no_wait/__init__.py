"""What the methods for no-wait lines share: recognising such a line, and timing an order on it."""
