"""Where operating systems differ: file names, files in use, and cores."""
