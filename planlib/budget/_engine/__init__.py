"""What makes `solve` fast, general and certified. `textbook.py` has the method itself."""
