"""What a format has to provide, and what it is given."""
