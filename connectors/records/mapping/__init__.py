"""From the fields of a decoded record to the fields of an event."""
