"""One table, for spreadsheets and pandas."""
