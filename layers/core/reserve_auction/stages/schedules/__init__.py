"""Keeping moved times, catching up on missed schedules, and counting what is overdue."""
