"""Dense linear algebra, on one rank or spread over several."""
