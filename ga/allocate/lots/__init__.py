"""The GA for order books with lots, minimums or commitments."""
