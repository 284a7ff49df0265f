"""The HDF5 log: writing it so that a crash cannot spoil it, and reading it in bounded memory."""
