"""The reliability of a system, from that of independent parts."""
