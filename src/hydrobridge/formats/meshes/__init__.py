"""What all mesh formats share. A format adds only its tables of names."""
