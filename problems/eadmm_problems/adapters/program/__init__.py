"""An external program as a problem: its input files, its run, and reading what it wrote."""
