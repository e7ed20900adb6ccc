"""Dynamic spectrum management: NumPy in, NumPy out."""
