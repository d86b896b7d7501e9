"""Takes the values, tables and graphs of other Python packages. None of those is imported before it is needed."""
