"""The series that crosses between formats, and what is done to it in time and units."""
