"""The virtual rig: the hardware's stand-in, in a process of its own."""
