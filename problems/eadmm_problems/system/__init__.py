"""Everything that depends on the operating system: child processes, locks and cores."""
