"""The flags of each command. These modules import little, so that `--help` is quick."""
