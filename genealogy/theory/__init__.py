"""Model in, prediction out."""
