"""From a file or a DataFrame to one `Table`, by rules that all readers share."""
