"""The methods that every model shares, and the `Search` that checks what they find."""
