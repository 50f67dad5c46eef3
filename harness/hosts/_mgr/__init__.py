"""The parts of the MGR recorder's place in a rig and on the command line."""
