"""What the columns of a source mean: ids, times and properties."""
