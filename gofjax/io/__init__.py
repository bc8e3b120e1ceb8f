"""Users' files in, Arrow tables out."""
