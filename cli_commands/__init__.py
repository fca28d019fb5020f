"""What each command of the command line does: options in, a call to the core, text out."""
