"""A file's metadata as undecoded bytes, which is enough to tell that it equals another's.

The libraries need a millisecond or more to open a file, and this needs a tenth of that. It only
knows the plain layouts; a file with anything else, or with a fault, is left to them.
"""
