"""The arithmetic of minimum purchases, one module for each clause."""
