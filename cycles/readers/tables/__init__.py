"""Text files, workbooks, MAT files and arrays, read into columns of numbers."""
