"""Seeded experiments behind the figures in docs/evidence.md."""
