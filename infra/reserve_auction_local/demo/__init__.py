"""The demo: who sends what and when, and the running of that on a deployed stack."""
