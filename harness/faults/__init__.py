"""What can go wrong on a link or a host, and when."""
