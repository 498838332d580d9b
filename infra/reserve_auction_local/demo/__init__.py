"""The demo: a script of who sends what and when, and a runner that plays it on a deployed stack."""
