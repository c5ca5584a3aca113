"""The emitted functions as one module, for a person to read. No sweep waits for it."""
