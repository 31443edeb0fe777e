"""Lecture decks. Each is a Markdown file in `slides/` that takes its parts from the built pages."""
