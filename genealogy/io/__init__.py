"""Read and write forests and landscapes."""
