"""An archive of grid or station files that are alike, read as one file.

Only one file of each kind is opened by the library. All others are compared with it byte for
byte, and one that differs in anything that can matter is read by itself.
"""
