"""Text, tables, JSON and XML trees, and archives. Nothing here knows about DSL."""
