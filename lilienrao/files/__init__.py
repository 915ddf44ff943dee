"""Reading and writing instances, tables and plans."""
