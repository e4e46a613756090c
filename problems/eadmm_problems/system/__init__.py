"""Everything that depends on the operating system: processes, locks, signals, disks and cores.

It imports nothing else of eadmm's but the errors, so it can be tested where NumPy does not run.
"""
