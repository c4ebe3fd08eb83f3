"""The classes from which every admin page is built."""
