"""The time and memory that the library takes."""
