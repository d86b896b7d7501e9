"""The speed and the limits of reading files and foreign records."""
