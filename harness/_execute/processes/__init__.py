"""Worker processes, which keep a crash or a hang away from the caller."""
