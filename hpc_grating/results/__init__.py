"""Reading result files, and drawing."""
