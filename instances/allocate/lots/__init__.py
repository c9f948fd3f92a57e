"""Order books with lots, minimum shipments or commitments."""
