"""The one place that settles what a variable is: each fact by the first ground that speaks."""
