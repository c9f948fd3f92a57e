"""Running an exact method, in a thread or a process, and checking what it reports."""
