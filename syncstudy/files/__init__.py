"""Reading and writing users' graphs and vectors."""
