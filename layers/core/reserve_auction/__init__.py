"""Great Britain's daily reserve auction.

The command line is the public interface. The modules of this package are internal.
"""
