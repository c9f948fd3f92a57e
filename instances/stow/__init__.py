"""The model `stow`: where each box goes."""
