"""The files that users give us, and the table that we give back."""
