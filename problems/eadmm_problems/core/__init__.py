"""What a problem is: its variables, spec and results, and the errors of all three packages."""
